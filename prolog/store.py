"""One graph's Prolog module, and the table that turns names and values into the integers that it holds."""

from __future__ import annotations

import json
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from loosely.prolog import datatypes, swipl
from loosely.prolog.arguments import PARAMETERS
from loosely.prolog.model import (
    BUILTINS,
    Attribute,
    Axiom,
    Component,
    Constraint,
    Literal,
    Scalar,
    Source,
    Terminal,
    Violation,
    is_label,
    refusal,
    shown,
)

CHUNK = 5000  # items to a request; Ctrl-C takes effect between requests
_DIRECTIONS = {"FROM": "from", "TO": "to", "BIDIRECT": "bidirect", "NONE": "none"}
_UNTYPED = ""  # in place of a datatype, for a value that came from no RDF
_Item = TypeVar("_Item")


def chunks(items: Sequence[_Item], size: int = CHUNK) -> Iterator[Sequence[_Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _mentioned(symbol: str | Literal) -> str:
    """A name in backquotes, or a value much as Turtle writes it."""
    if isinstance(symbol, str):
        return shown(symbol)
    text, datatype, language = symbol
    suffix = f"@{language}" if language else f"^^{datatype.replace(datatypes.XSD, 'xsd:')}" if datatype else ""
    return f'"{shown(text)[1:-1]}"{shown(suffix)[1:-1]}'


class _Numbers(dict[object, int]):
    """The number of each symbol. To index it with a new text gives that text the next number."""

    def __init__(self, symbols: list[Any]) -> None:
        super().__init__((name, number) for number, name in enumerate(symbols))
        self.symbols = symbols

    def __missing__(self, text: object) -> int:
        self.symbols.append(text)
        number = self[text] = len(self.symbols) - 1
        return number


class Store:
    """A symbol keeps its number for good; whether a component of that name exists, only Prolog knows."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.symbols: list[Any] = list(BUILTINS)
        self.numbers = _Numbers(self.symbols)
        self.contents: list[Any] = []
        self.origins: list[tuple[str | None, Source | None]] = []
        self.by_iri: dict[str, list[str]] = {}  # these two hold names as they were loaded
        self.by_label: dict[str, list[str]] = {}
        self.properties: set[str] = set()  # the arc types from RDF, which attributes of the same name must conform to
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

    def number(self, symbol: Scalar | Literal) -> int:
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
        words, cited = [], [self.symbols[component]]
        for part in parts:
            symbols = [self.symbols[number] for number in part[1]] if isinstance(part, list) else []
            words.append(part[0].join(map(_mentioned, symbols)) if isinstance(part, list) else str(part))
            cited += [symbol for symbol in symbols if isinstance(symbol, str)]
        above = None if ancestor is None else self.symbols[ancestor]
        return Violation(rule, cited[0], above, ("".join(words),), None, {name: shown(name) for name in cited})

    # From Python data to terms

    def terminals_term(self, terminals: Iterable[tuple[str | None, str]]) -> str:
        text = ""
        for end, way in terminals:  # for so few, a loop is quicker than `join`
            text = f"{text},{'null' if end is None else self.numbers[end]}-{_DIRECTIONS[way]}"
        return text[1:]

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

    def literal_facts(self, owner: int, key: str, value: Scalar, literals: Sequence[Literal] = ()) -> list[str]:
        """For the literals of an attribute or, if it has none, for its value where a property has a say in that."""
        if literals:
            forms = [(one, one.text, str(self.number(datatypes.datatype_of(one)))) for one in literals]
        elif key in self.properties and value is not None:
            text = datatypes.literal_of(value).text
            forms = [(Literal(text, _UNTYPED), datatypes.without_exponent(value), "untyped")]
        else:
            return []
        facts = []
        for literal, text, datatype in forms:
            is_prose = literal.datatype is None and key not in self.properties
            whole, spellings = (None, []) if is_prose else (datatypes.whole_number(text), datatypes.spellings(text))
            form = f"form({datatype},{'null' if whole is None else whole},{spellings})"
            facts.append(f"literal({owner},{self.number(key)},{self.number(literal)},{form})")
        return facts

    def load(self, components: Sequence[Component]) -> None:
        """Inserts the components unchecked. A built-in among them only gains attributes and constraints."""
        sourced = [one for one in components if one.source is not None]
        predicates = next((one.source.predicates for one in sourced if one.name == "T" and one.source), {})
        iris = {one.name: one.iri for one in sourced if one.kind == "arc"}
        namesakes = [name for name, iri in iris.items() if iri is not None and predicates.get(name, iri) != iri]
        self.properties = iris.keys() - namesakes
        for chunk in chunks(components):
            rows: list[str] = []
            for component in chunk:
                self._add_rows(component, rows)
            self.do(f"load([{','.join(rows)}])")
        known = [
            f"datatype({self.numbers[iri]},'{atom}')" for iri, atom in datatypes.KNOWN.items() if iri in self.numbers
        ]
        known += [f"namesake({self.numbers[name]})" for name in namesakes]
        self.do(f"load([{','.join(known)}])")

    def _add_rows(self, component: Component, rows: list[str]) -> None:
        name, kind, level, parents, terminals, attributes, constraints, contents, iri, literals, axioms, source = (
            component
        )
        numbers = self.numbers
        number = numbers[name]
        if number >= len(BUILTINS):
            functor = "isa_arc" if kind == "link" else kind
            role = kind if kind == "node" else f"{functor}([{self.terminals_term(terminals)}])"
            above = numbers[parents[0]] if len(parents) == 1 else ",".join([str(numbers[one]) for one in parents])
            rows.append(f"c({number},{level},{role},[{above}])")
            if kind == "link":
                rows.append(f"link({self.number(terminals[0][0])},{self.number(terminals[1][0])},{number})")
        if attributes:
            rows += [f"attribute({self.attribute_arguments(number, *item)})" for item in attributes.items()]
            for key in attributes if literals or self.properties else ():
                rows += self.literal_facts(number, key, attributes[key].value, literals.get(key, ()))
        if constraints:
            rows += [f"constraint({number},{self.validator_term(one)})" for one in constraints]
        if contents is not None:
            rows.append(self.contents_fact(number, contents))
        if axioms or iri is not None or source is not None or literals:
            rows += self._loaded_rows(number, component)

    def _loaded_rows(self, number: int, component: Component) -> Iterator[str]:
        yield f"origin({number},{len(self.origins)})"
        self.origins.append((component.iri, component.source))
        if component.iri is not None:
            self.by_iri.setdefault(component.iri, []).append(component.name)
        for key in filter(is_label, component.literals):
            for literal in component.literals[key]:
                self.by_label.setdefault(literal.text, []).append(component.name)
        for kind, names in component.axioms:
            others = list(map(self.number, names))
            if kind == "below":
                yield from (f"implied({number},{other},axiom)" for other in others)
            else:
                yield f"axiom({number},{kind},{others})"

    # From replies to Python data

    def terminals(self, rows: Iterable[Sequence[Any]]) -> tuple[Terminal, ...]:
        return tuple(Terminal(None if anchor is None else self.symbols[anchor], way) for anchor, way in rows)

    def component(self, row: Sequence[Any]) -> Component:
        number, role, level, parents, terminals, attributes, constraints, contents, (origin, values, axioms) = row
        symbols = self.symbols
        own = {symbols[name]: Attribute(symbols[value], rank, tuple(flags)) for name, value, rank, flags in attributes}
        iri, source = (None, None) if origin is None else self.origins[origin]
        literals: dict[str, list[Literal]] = {}
        for key, value in values:
            if symbols[value].datatype != _UNTYPED:
                literals.setdefault(symbols[key], []).append(symbols[value])
        return Component(
            symbols[number],
            role if role != "isa_arc" else "arc" if number < len(BUILTINS) else "link",
            level,
            tuple(self.names(set(parents))),
            self.terminals(terminals),
            dict(sorted(own.items())),
            tuple(sorted((self.constraint(*one) for one in constraints), key=repr)),
            None if contents is None else self.contents[contents],
            iri,
            {key: tuple(sorted(literals[key], key=repr)) for key in sorted(literals)},
            tuple(sorted(Axiom(kind, tuple(self.names(names))) for kind, names in axioms)),
            source,
        )

    def component_called(self, name: str) -> Component | None:
        rows = self.all("R", f"description({self.numbers[name]},R)") if name in self.numbers else []
        return self.component(rows[0]) if rows else None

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
