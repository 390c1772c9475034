"""One graph's Prolog module, and the table that turns names and values into the integers that it holds."""

from __future__ import annotations

import json
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from loosely.prolog import swipl
from loosely.prolog.arguments import PARAMETERS
from loosely.prolog.model import BUILTINS, Attribute, Component, Constraint, Scalar, Terminal, Violation, refusal, shown

CHUNK = 5000  # items to a request; Ctrl-C takes effect between requests
_DIRECTIONS = {"FROM": "from", "TO": "to", "BIDIRECT": "bidirect", "NONE": "none"}
_Item = TypeVar("_Item")


def chunks(items: Sequence[_Item], size: int = CHUNK) -> Iterator[Sequence[_Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


class Store:
    """A symbol keeps its number for good; whether a component of that name exists, only Prolog knows."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.symbols: list[Any] = list(BUILTINS)
        self.numbers: dict[object, int] = {name: number for number, name in enumerate(BUILTINS)}
        self.contents: list[Any] = []
        self.reads: set[int | str] | None = None  # what the user's validator that is running has asked about
        self.module = swipl.acquire()
        weakref.finalize(self, swipl.release, self.module).atexit = False
        self.do("initialise")

    def ask(self, goal: str) -> Any:
        try:
            with self.lock:
                return swipl.ask(self.module, goal)
        except swipl.Refused as refused:
            fault = self.violation(*refused.args[0])
        raise refusal(fault)

    def do(self, goal: str) -> None:
        self.ask(f"done(({goal}))")

    def all(self, template: str, goal: str) -> list[Any]:
        return list(self.ask(f"all({template},({goal}))"))

    def note(self, read: int | str = "everything") -> None:
        with self.lock:
            if self.reads is not None:
                self.reads.add(read)

    def number(self, symbol: Scalar) -> int:
        """Python's `1 == 1.0 == True` must not merge values, so all but text is keyed with its type."""
        key = symbol if type(symbol) is str else (type(symbol), repr(symbol) if type(symbol) is float else symbol)
        number = self.numbers.get(key)
        if number is None:
            self.symbols.append(symbol)
            number = self.numbers[key] = len(self.symbols) - 1
        return number

    def names(self, numbers: Iterable[int]) -> list[str]:
        return sorted(map(self.symbols.__getitem__, numbers))

    def violation(self, component: int, rule: str, ancestor: int | None, parts: Sequence[Any]) -> Violation:
        words = (
            part[0].join(shown(self.symbols[number]) for number in part[1]) if isinstance(part, list) else str(part)
            for part in parts
        )
        above = None if ancestor is None else self.symbols[ancestor]
        return Violation(rule, self.symbols[component], above, ("".join(words),))

    # From Python data to terms

    def terminals_term(self, terminals: Iterable[tuple[str | None, str]]) -> str:
        number = self.number
        return ",".join([f"{'null' if end is None else number(end)}-{_DIRECTIONS[way]}" for end, way in terminals])

    def attribute_arguments(self, owner: int, name: str, attribute: Attribute) -> str:
        flags = ",".join(attribute.flags).lower()
        return f"{owner},{self.number(name)},{self.number(attribute.value)},{attribute.priority},[{flags}]"

    def validator_term(self, constraint: Constraint) -> str:
        name, given = constraint
        if name not in PARAMETERS:
            return f"user({self.number(json.dumps([name, given], sort_keys=True))})"
        if name == "AnyOf":
            return f"'AnyOf'({given['terminal']},{[self.number(type) for type in sorted(given['types'])]})"
        return f"'{name}'({given['n']})" if given else f"'{name}'"

    def contents_fact(self, owner: int, contents: object) -> str:
        self.contents.append(contents)
        return f"contents({owner},{len(self.contents) - 1})"

    def load(self, components: Sequence[Component]) -> None:
        """Inserts the components unchecked. A built-in among them only gains attributes and constraints."""
        for chunk in chunks(components):
            rows: list[str] = []
            for component in chunk:
                self._add_rows(component, rows)
            self.do(f"load([{','.join(rows)}])")

    def _add_rows(self, component: Component, rows: list[str]) -> None:
        name, kind, level, parents, terminals, attributes, constraints, contents = component
        number = self.number(name)
        if number >= len(BUILTINS):
            functor = "isa_arc" if kind == "link" else kind
            role = kind if kind == "node" else f"{functor}([{self.terminals_term(terminals)}])"
            rows.append(f"c({number},{level},{role},{list(map(self.number, parents))})")
            if kind == "link":
                rows.append(f"link({self.number(terminals[0][0])},{self.number(terminals[1][0])},{number})")
        if attributes:
            rows += [f"attribute({self.attribute_arguments(number, *item)})" for item in attributes.items()]
        if constraints:
            rows += [f"constraint({number},{self.validator_term(one)})" for one in constraints]
        if contents is not None:
            rows.append(self.contents_fact(number, contents))

    # From replies to Python data

    def terminals(self, rows: Iterable[Sequence[Any]]) -> tuple[Terminal, ...]:
        return tuple(Terminal(None if anchor is None else self.symbols[anchor], way) for anchor, way in rows)

    def component(self, row: Sequence[Any]) -> Component:
        number, role, level, parents, terminals, attributes, constraints, contents = row
        symbols = self.symbols
        own = {symbols[name]: Attribute(symbols[value], rank, tuple(flags)) for name, value, rank, flags in attributes}
        return Component(
            symbols[number],
            role if role != "isa_arc" else "arc" if number < len(BUILTINS) else "link",
            level,
            tuple(self.names(parents)),
            self.terminals(terminals),
            dict(sorted(own.items())),
            tuple(sorted((self.constraint(*one) for one in constraints), key=repr)),
            None if contents is None else self.contents[contents],
        )

    def constraint(self, name: str, *given: Any) -> Constraint:
        if name == "user":
            return Constraint(*json.loads(self.symbols[given[0]]))
        if name == "AnyOf":
            return Constraint(name, {"terminal": given[0], "types": self.names(given[1])})
        return Constraint(name, dict(zip(PARAMETERS[name], given, strict=True)))

    def components(self) -> list[Component]:
        """All of them, in the order in which their names first came."""
        with self.lock:
            return [
                self.component(row)
                for span in chunks(range(len(self.symbols)))
                for row in self.all("R", f"between({span[0]},{span[-1]},C),description(C,R)")
            ]
