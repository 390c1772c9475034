"""Validators that users add, as Python functions or in Prolog. Both leave a record of what they asked about."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from loosely.prolog import arguments, swipl
from loosely.prolog.model import Violation, shown
from loosely.prolog.store import Store, chunks

Function = Callable[..., object]
UNDEFINED = "UnknownValidator"


def _term(value: object) -> str:
    if isinstance(value, str):
        return swipl.quoted(value)
    if isinstance(value, list):
        return f"[{','.join(map(_term, value))}]"
    if isinstance(value, Mapping):
        return f"[{','.join(f'({_term(key)})=({_term(part)})' for key, part in value.items())}]"
    if isinstance(value, float):
        return (
            f"{value:.17e}" if math.isfinite(value) else {"inf": "1.0Inf", "-inf": "-1.0Inf"}.get(str(value), "1.5NaN")
        )
    return hex(value) if type(value) is int else {True: "@(true)", False: "@(false)"}.get(value, "@(null)")  # type: ignore[call-overload]


class Validators:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.defined: dict[str, Function | str] = {}  # a function, or the name of a Prolog module
        self.mirrored = 0

    def define(self, name: str, definition: Function | str) -> None:
        if name in arguments.PARAMETERS or name in self.defined:
            raise ValueError(f"there is already a validator called {name}")
        if callable(definition):
            self.defined[name] = definition
            return
        module, source = swipl.new_name(), swipl.quoted(arguments.text(definition, "a validator that is no function"))
        try:
            swipl.ask("loosely_user", f"define({self.store.module},{module},{source})")
        except swipl.PrologError as error:
            raise ValueError(f"the Prolog text of {name} cannot be used: {error}") from None
        self.defined[name] = module

    def unbound(self) -> list[str]:
        """A warning for each validator that is defined, and that no constraint names."""
        calls = self.store.all("N", "constraint(_,user(N))")
        idle = self.defined.keys() - {self.store.constraint("user", call).validator for call in calls}
        return [f"the validator {shown(name)} is bound to nothing, so it checks nothing" for name in sorted(idle)]

    def fault(self, graph: object, component: int, call: int, owner: int) -> Violation | None:
        """The fault, if any, that the call of a validator which `owner` holds finds in the component."""
        name, given = self.store.constraint("user", call)
        subject, ancestor = self.store.symbols[component], self.store.symbols[owner]
        definition, cited = self.defined.get(name), {one: shown(one) for one in (subject, ancestor)}
        if definition is None:
            reason = f"{shown(ancestor)} is constrained by {shown(name)}, which has not been defined"
            return Violation(UNDEFINED, subject, ancestor, (reason,), None, cited)
        if isinstance(definition, str):
            verdict = self._in_prolog(name, definition, component, given)
        else:
            verdict = self._in_python(graph, definition, component, given)
        if verdict and not isinstance(verdict, str):
            return None
        reason = f"{verdict or 'it does not pass'} (a constraint of {shown(ancestor)})"
        return Violation(name, subject, ancestor, (reason,), None, cited)

    def _in_python(self, graph: object, function: Function, component: int, given: Mapping[str, Any]) -> object:
        reads = self.store.reads = set()
        try:
            verdict = function(graph, self.store.symbols[component], **given)
        finally:
            self.store.reads = None
        self.store.do(f"watch({component},[{','.join(map(str, reads))}])")
        return verdict

    def _in_prolog(self, name: str, module: str, component: int, given: Mapping[str, Any]) -> object:
        store = self.store
        for span in chunks(range(self.mirrored, len(store.symbols))):  # only now does Prolog need any text
            store.do(f"load([{','.join(f'symbol({n},{_term(store.symbols[n])})' for n in span)}])")
            self.mirrored = span[-1] + 1
        try:
            return swipl.ask("loosely_user", f"passes({store.module},{module},{component},{_term(given)})")
        except swipl.PrologError as error:
            raise ValueError(f"{name} raised an error on {shown(store.symbols[component])}: {error}") from None
