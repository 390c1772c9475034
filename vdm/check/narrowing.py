"""What a test tells of a name, in the text that runs only if the test holds: `is_R(x) and x.field > 0`."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator
from typing import TypeVar

from loosely.vdm.check.context import Context, Findings
from loosely.vdm.resolve.bindings import Binding, Local
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import ANY, NIL, Type

T = TypeVar("T")


def chain(node: Node, operator: str) -> list[Node]:
    """The operands of `a and b and c`, say, however they are bracketed."""
    found, todo = [], [node]
    while todo:
        one = todo.pop()
        if isinstance(one, nodes.Connective) and one.operator == operator:
            todo += [one.right, one.left]
        else:
            found.append(one)
    return found


def given(cx: Context, test: Node | None, check: Callable[[Context], T]) -> T:
    """What `check` gives for the text that the test guards. The test has been checked."""
    conjuncts = chain(test, "and") if test else []
    names, before = cx.findings.names, dict[Binding, Type]()
    for name, type_ in (fact for conjunct in conjuncts for fact in _facts(cx, conjunct)):
        before.setdefault(name, names.get(name, ANY))
        names[name] = type_
    earlier = len(cx.findings.diagnostics)
    result = check(cx)
    for conjunct in conjuncts:
        _contradiction(cx, conjunct, check, earlier)
    names.update(before)
    return result


def _facts(cx: Context, test: Node) -> Iterator[tuple[Binding, Type]]:
    types = cx.findings.types
    match test:
        case nodes.TypeTest(operand, form) if isinstance(name := cx.tables.meanings.get(operand), Local):
            yield name, cx.written(form)
        case nodes.Binary(left, "=" | "in set" | "subset" | "psubset" as operator, _, right):
            other = cx.view.part(types[right], "set") if operator == "in set" else types[right]
            name = cx.tables.meanings.get(left)
            if isinstance(name, Local) and other != NIL and cx.view.overlap(types[left], other):
                yield name, cx.view.common(types[left], other)


def _contradiction(cx: Context, test: Node, check: Callable[[Context], object], earlier: int) -> None:
    """`x = e` is legal where the types have no common value, and gets a warning. It becomes an error if the guarded
    text then uses `x` in a way that no value of `e` allows, as in `key = dom m and m(key) > 0`.
    """
    findings = cx.findings
    if not isinstance(test, nodes.Binary) or test.operator != "=" or not findings.trials_left:
        return
    name, other = cx.tables.meanings.get(test.left), findings.types[test.right]
    if not isinstance(name, Local) or other == NIL or cx.view.overlap(findings.types[test.left], other):
        return
    findings.trials_left -= 1
    trial = Findings(findings.release, findings.value_type)
    trial.names, trial.trials_left = collections.ChainMap({name: other}, findings.names), 0
    check(cx._replace(findings=trial))
    known = {one.location for one in findings.diagnostics[earlier:]}
    uses = [one.location for one in trial.diagnostics if one.severity == "error" and one.location not in known]
    for index, one in enumerate(findings.diagnostics[:earlier] if uses else ()):
        if (one.location, one.end.offset) == (test.location, test.end):
            findings.diagnostics[index] = one._replace(severity="error", other=uses[0])
