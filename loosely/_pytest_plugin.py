"""The `vdm` fixture. Pytest imports this for every project in the environment, so it imports nothing until used."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from loosely._run.session import Arguments
    from loosely._spec import Spec
    from loosely._tools.observer import Observer


class Oracle:
    """A specification, with assertions that explain themselves."""

    def __init__(self, spec: Spec, timeout: float | None) -> None:
        self.spec = spec
        self._timeout = timeout

    def check(self, expression: str, value: Any, arguments: Arguments = None) -> None:
        """Some model gives this value."""
        __tracebackhide__ = True
        if not self.spec.allows(expression, value, arguments, timeout=self._timeout):
            self.observer().see(expression, value, arguments)  # raises, and shows what is allowed

    def holds(self, expression: str, arguments: Arguments = None) -> None:
        """The search finishes, and no model fails or gives `false`."""
        __tracebackhide__ = True
        result = self.spec.evaluate(expression, arguments, timeout=self._timeout)
        if not result.ok or any(outcome.text == "false" for outcome in result.outcomes):
            raise AssertionError(f"{expression} does not hold in every model: {result}")

    def observer(self) -> Observer:
        return self.spec.observer(timeout=self._timeout)


@pytest.fixture(scope="session")
def vdm(pytestconfig: pytest.Config) -> Callable[..., Oracle]:
    """`vdm(*paths, timeout=20, **options)` gives an oracle for a VDM-SL specification, which is loaded once.

    A path is looked for beside the file that calls this, then beside the running test, then in the project's root.
    """
    from loosely._spec import load

    cached = functools.cache(load)

    def oracle(*paths: str | os.PathLike[str], timeout: float | None = 20, **options: Any) -> Oracle:
        root = pytestconfig.rootpath
        caller = root / sys._getframe(1).f_code.co_filename
        test = root / os.environ.get("PYTEST_CURRENT_TEST", "").partition("::")[0]
        folders = [file.parent for file in (caller, test) if file.is_file()]
        found = [next((one / path for one in folders if (one / path).exists()), root / path) for path in paths]
        options = {name: tuple(value) if isinstance(value, (list, set)) else value for name, value in options.items()}
        return Oracle(cached(*found, **options), timeout)

    return oracle
