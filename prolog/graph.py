"""The handle on a typed graph. It checks the Python types of arguments, and leaves every rule to Prolog."""

from __future__ import annotations

import contextlib
import itertools
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from loosely.prolog import arguments as checked
from loosely.prolog import formats
from loosely.prolog.ledger import Ledger
from loosely.prolog.model import (
    TYPE_LEVEL,
    Component,
    Constraint,
    Draft,
    Scalar,
    Unchecked,
    UnknownComponent,
    Violation,
    refusal,
    shown,
)
from loosely.prolog.naming import Naming
from loosely.prolog.store import Store
from loosely.prolog.validators import Function
from loosely.vdm.source import did_you_mean

if TYPE_CHECKING:
    from loosely.logic.terms import Goal


class Graph:
    """A typed graph, which starts with the built-ins `T`, `Node`, `Arc` and `IsA`.

    An edit that would break a rule raises `GraphViolation` and changes nothing. With `first_order`, arcs may end
    only on nodes.
    """

    def __init__(self, *, first_order: bool = False) -> None:
        self._store = Store()
        self._ledger = Ledger(self._store)
        if first_order:
            self.add_constraint("Arc", "NoArcBtwnArcs")

    # Files

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
        *,
        format: str | None = None,
        encoding: str | None = None,
        validators: Mapping[str, Function | str] | None = None,
    ) -> Graph:
        """Reads a file, or several as one graph, whatever rules they break: see `violations` and `unchecked`."""
        paths = [path] if isinstance(path, (str, bytes, os.PathLike)) else checked.items(path, "the files")
        if not paths:
            raise ValueError("there must be at least one file to load")
        draft = formats.read(list(map(os.fsdecode, paths)), format, encoding)
        if draft.warnings:
            warnings.warn(draft.first_warning(), stacklevel=2)
        graph = cls._from_draft(draft, validators)
        for idle in graph._ledger.validators.unbound():
            warnings.warn(f"{idle}; bind it with `add_constraint`, or run it with `audit`", stacklevel=2)
        return graph

    @classmethod
    def from_networkx(cls, network: Any, *, validators: Mapping[str, Function | str] | None = None) -> Graph:
        from loosely.prolog.formats import networks

        return cls._from_draft(networks.read(network), validators)

    @classmethod
    def _from_draft(cls, draft: Draft, validators: Mapping[str, Function | str] | None = None) -> Graph:
        graph = cls()
        for name, definition in (validators or {}).items():
            graph._ledger.validators.define(name, definition)
        graph._ledger.load(graph, draft)
        return graph

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> dict[str, int]:
        """Writes JSON, or the format that the name's ending stands for. Counts what that format has no place for."""
        left_out = formats.write(self._store.components(), os.fspath(path), format)
        if left_out and format is None:
            warnings.warn(f"the format of {os.fspath(path)} does not keep everything: {left_out}", stacklevel=2)
        return left_out

    def to_networkx(self) -> Any:
        """A multigraph of the nodes and the binary arcs, from which `from_networkx` restores everything."""
        from loosely.prolog.formats import networks

        return networks.write(self._store.components())

    # Edits

    def add_node(self, name: str, type: str = "Node", level: int | None = None, contents: Any = None) -> None:
        """The level defaults to that of the type plus one."""
        with self._edit():
            self._add(name, "node", type, level)
            if contents is not None:
                self._store.do(f"add({self._store.contents_fact(self._number(name), contents)})")

    def add_arc(
        self, name: str, type: str, terminals: Iterable[tuple[str | None, str]], level: int | None = None
    ) -> None:
        """A terminal is an anchor, or `None` if it dangles, and `FROM`, `TO`, `BIDIRECT` or `NONE`."""
        with self._edit():
            self._add(name, f"arc([{self._store.terminals_term(checked.terminals(terminals))}])", type, level)

    def add_isa(self, name: str, type: str) -> None:
        """Gives the component one more parent."""
        self._operate("add_isa", name, type)

    def change_type(self, name: str, type: str) -> None:
        """Replaces all the component's parents by one."""
        self._operate("change_type", name, type)

    def remove(self, name: str, type: str | None = None) -> None:
        """Removes the component or, with `type`, only its link to that parent. Arcs that rest on it go too."""
        if type is None:
            self._operate("remove", name)
        else:
            self._operate("remove_link", name, type)

    def link(self, child: str, parent: str, name: str | None = None) -> str:
        """Makes an isa link a component, which can carry attributes and anchor arcs, and returns its name."""
        with self._store.lock:
            if name is None:
                if known := self._about([child, parent], "L", "link({},{},L)"):
                    return self._store.names(known)[0]
                numbered = (f"{child} isa {parent}{f' #{n}' if n > 1 else ''}" for n in itertools.count(1))
                name = next(candidate for candidate in numbered if candidate not in self)
            self._operate("reify_link", child, parent, name)
            return name

    def set_attr(self, name: str, attr: str, value: Scalar, priority: int = 0, flags: Iterable[str] = ()) -> None:
        """Flags are `CONSTANT` and `PRIVATE`. Among inherited attributes, the lowest priority number wins."""
        attribute, key = checked.attribute(value, priority, flags), checked.text(attr, "an attribute's name")
        with self._edit():
            owner = self._number(name)
            self._store.do(f"set_attr({self._store.attribute_arguments(owner, key, attribute)})")
            for fact in self._store.literal_facts(owner, key, attribute.value):
                self._store.do(f"add({fact})")

    def add_constraint(self, name: str, validator: str, **arguments: Any) -> None:
        """Binds the component and all its descendants by a built-in validator, or one from `add_validator`."""
        constraint = self._constraint(validator, arguments)
        with self._edit():
            self._store.do(f"add_constraint({self._number(name)},{self._store.validator_term(constraint)})")

    def _constraint(self, validator: str, arguments: Mapping[str, Any]) -> Constraint:
        constraint = checked.constraint(validator, arguments)
        known = [*checked.PARAMETERS, *self._ledger.validators.defined]
        if validator not in known:
            raise ValueError(f"there is no validator `{validator}`{did_you_mean(validator, known)}")
        return constraint

    def _impose(self, name: str, validator: str, arguments: Mapping[str, Any]) -> None:
        with self._store.lock:
            self._ledger.impose(self, self._number(self.find(name)), self._constraint(validator, arguments))

    def add_validator(self, name: str, definition: Function | str) -> None:
        """Defines a validator: a function `(graph, component, **arguments)`, or Prolog text that defines `valid`.

        A function returns true to pass; false, or the reason as text, to fail. If a loaded file has constraints that
        name this validator, what breaks them is added to `violations`.
        """
        store, validators = self._store, self._ledger.validators
        with store.lock:
            calls = [n for n in store.all("N", "constraint(_,user(N))") if store.constraint("user", n)[0] == name]
            if calls and self._ledger.depth:
                raise RuntimeError(f"the graph already names {name}, so define it outside any transaction")
            validators.define(checked.text(name), definition)
            try:
                self._ledger.survey(self, store.all("C", f"bound_by_user({calls},C)"))
            except BaseException:
                del validators.defined[name]
                raise

    @contextlib.contextmanager
    def transaction(self, *, defer: bool = False) -> Iterator[Graph]:
        """If the block raises, all its edits are undone. Other threads wait until it ends.

        With `defer`, validators run once at the end, so the graph may pass through states that break them.
        """
        with self._ledger.atomic(self, defer=defer):
            yield self

    def _edit(self) -> contextlib.AbstractContextManager[None]:
        return self._ledger.atomic(self, defer=True)

    def _number(self, name: str) -> int:
        return self._store.number(checked.text(name))

    def _add(self, name: str, role: str, type: str, level: int | None) -> None:
        given = "null" if level is None else checked.integer(level, "a level")
        self._store.do(f"add_component({self._number(name)},{role},{self._number(type)},{given})")

    def _operate(self, operation: str, *names: str) -> None:
        with self._edit():
            self._store.do(f"{operation}({','.join(str(self._number(name)) for name in names)})")

    # Questions. Each takes a name, or whatever else `find` does.

    def find(self, text: str) -> str:
        """The name of the component that has this name, IRI, CURIE or label."""
        with self._store.lock:
            self._store.note()
            found = Naming(self._store).find(checked.text(text))
        if len(found) == 1:
            return found[0]
        reason = f"it could be {' or '.join(map(shown, found))}" if found else "it is not in the graph"
        raise refusal(Violation("UnknownComponent", text, None, (reason,), None, {name: shown(name) for name in found}))

    def __getitem__(self, name: str) -> Component:
        """What is stated of the component now; later edits do not show in it."""
        return self._store.component(self._about([name], "R", "description({},R)")[0])

    def __contains__(self, name: object) -> bool:
        number = self._store.numbers.get(name) if isinstance(name, str) else None
        self._store.note("everything" if number is None else number)
        return number is not None and bool(self._store.all("1", f"exists({number})"))

    def __iter__(self) -> Iterator[str]:
        return iter(self._named("component(C,_,_)"))

    def __len__(self) -> int:
        self._store.note()
        return int(self._store.ask("aggregate_all(count,component(_,_,_))"))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a graph lives in Prolog, so cannot be copied or pickled; use save and load")

    def isa(self, name: str, type: str) -> bool:
        """Whether the type is the component itself or one of its ancestors."""
        return bool(self._about([name, type], "1", "isa({},{})"))

    def ancestors(self, name: str) -> list[str]:
        return self._store.names(self._about([name], "A", "ancestorof(A,{})"))

    def descendants(self, name: str) -> list[str]:
        self._store.note()
        return self._store.names(self._about([name], "D", "ancestorof({},D)"))

    def children(self, name: str) -> list[str]:
        self._store.note()
        return self._store.names(self._about([name], "C", "linked(C,{})"))

    def arcs_on(self, name: str) -> list[str]:
        """The arcs that have a terminal on the component."""
        return self._store.names(self._about([name], "A", "anchored({},A)"))

    def get_values(self, name: str, attr: str) -> list[Scalar]:
        """The component's own value, else every distinct inherited one that ties for the lowest priority number."""
        with self._store.lock:
            key = self._store.numbers.get(checked.text(attr, "an attribute's name"), -1)
            values = [self._store.symbols[number] for number in self._about([name], "V", f"get_value({{}},{key},V)")]
        return sorted(values, key=lambda value: (isinstance(value, str), value is not None, value, repr(type(value))))

    def node_types(self) -> list[str]:
        return self._named(f"component(C,{TYPE_LEVEL},node)")

    def arc_types(self) -> list[str]:
        return self._named(f"component(C,{TYPE_LEVEL},arc(_))")

    def violations(self) -> list[Violation]:
        """What a loaded file broke and edits have not mended: one for each component and rule."""
        with self._store.lock:
            return self._ledger.violations()

    def unchecked(self) -> list[Unchecked]:
        """What is no violation and yet not known to be right: undeclared names, and what rests on the unknown."""
        with self._store.lock:
            return self._ledger.unchecked()

    def audit(self, name: str, validator: str, **arguments: Any) -> list[Violation]:
        """Every component that would break `add_constraint` with these arguments. Nothing is added."""
        with self._store.lock:
            return self._ledger.audit(self, self._number(self.find(name)), self._constraint(validator, arguments))

    def _named(self, goal: str) -> list[str]:
        self._store.note()
        return self._store.names(self._store.all("C", goal))

    def _about(self, names: list[str], template: str, goal: str) -> list[Any]:
        """The solutions of a goal with a `{}` for each name. All must exist."""
        try:
            return self._about_named(names, template, goal)
        except UnknownComponent:
            names = [name if name in self else self.find(name) for name in names]
        return self._about_named(names, template, goal)

    def _about_named(self, names: list[str], template: str, goal: str) -> list[Any]:
        store, numbers = self._store, []
        for name in names:
            if checked.text(name) not in store.numbers:
                raise refusal(Violation("UnknownComponent", name, None, ("it is not in the graph",)))
            numbers.append(store.numbers[name])
            store.note(numbers[-1])
        return list(store.ask(f"about({numbers},{template},{goal.format(*numbers)})"))

    # Goals for kanren

    def isao(self, sub: Any, sup: Any) -> Goal:
        """`sup` is `sub` or one of its ancestors."""
        from loosely.prolog import goals

        return goals.isao(self._store, sub, sup)

    def arco(self, arc: Any, type: Any, terminals: Any) -> Goal:
        """`arc` is a proper descendant of `type`, and `terminals` is its tuple of (anchor, direction) pairs."""
        from loosely.prolog import goals

        return goals.arco(self._store, arc, type, terminals)

    def attro(self, name: Any, attr: Any, value: Any) -> Goal:
        """`value` is one of `get_values(name, attr)`."""
        from loosely.prolog import goals

        return goals.attro(self._store, name, attr, value)
