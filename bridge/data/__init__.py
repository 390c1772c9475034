"""The VDM values for which Python has no type of its own. All are immutable and hashable."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NoReturn, Self

from loosely.bridge.unifiable import join_kanren, unifiable


class Data:
    """Equal to another of its class that has equal parts."""

    __slots__ = ("_parts",)
    _parts: tuple[Any, ...]

    def __init__(self, *parts: Any) -> None:
        object.__setattr__(self, "_parts", parts)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Data) and type(other) is type(self) and self._parts == other._parts

    def __hash__(self) -> int:
        return hash((type(self).__name__, self._parts))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._parts))})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._parts


class Compound(Data):
    """Data whose parts may be logic variables."""

    __slots__ = ()

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        join_kanren()

    def _sides(self, other: Self) -> tuple[Any, Any]:
        return self._parts, other._parts

    def _open_parts(self) -> tuple[Any, ...]:
        return self._parts

    def _rebuilt(self, parts: tuple[Any, ...]) -> Self:
        return type(self)(*parts)


@unifiable
class Tuple(Compound):
    """`Tuple(1, 2)` is `mk_(1, 2)`; Python's own tuple is a VDM sequence."""

    __slots__ = ()

    def __init__(self, *components: Any) -> None:
        if len(components) < 2:
            raise TypeError("a VDM tuple has at least two components: write Tuple(a, b)")
        super().__init__(*components)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __getitem__(self, index: int) -> Any:
        return self._parts[index]


class Char(Data):
    """`Char("a")` is `'a'`; the Python string `"a"` is the VDM sequence `"a"`."""

    __slots__ = ()

    def __init__(self, character: str) -> None:
        if not isinstance(character, str) or len(character) != 1:
            raise TypeError(f"a Char is one character, not {character!r}")
        super().__init__(character)

    def __str__(self) -> str:
        return str(self._parts[0])


class Quote(Data):
    """`Quote("Red")` is `<Red>`."""

    __slots__ = ()

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name.strip("<>"):
            raise TypeError(f"a Quote has a name, not {name!r}")
        super().__init__(name.removeprefix("<").removesuffix(">"))

    @property
    def name(self) -> str:
        return str(self._parts[0])

    def __str__(self) -> str:
        return f"<{self.name}>"


@unifiable
class Token(Compound):
    """`Token(1)` is `mk_token(1)`."""

    __slots__ = ()

    def __init__(self, value: Any) -> None:
        super().__init__(value)

    @property
    def value(self) -> Any:
        return self._parts[0]


@unifiable
class Record(Compound):
    """`Record("Point", 1, 2)` is `mk_Point(1, 2)`; it is checked when it is passed to a specification.

    One that came from a specification also has its fields by name: `point.x` or `point["x"]`.
    """

    __slots__ = ("_module", "_names")
    _module: str
    _names: tuple[str, ...]

    def __init__(self, type_name: str, *fields: Any) -> None:
        module, _, name = type_name.rpartition("`")
        super().__init__(name, *fields)
        self.__setstate__((module, ()))

    def __setstate__(self, state: tuple[str, tuple[str, ...]]) -> None:
        object.__setattr__(self, "_module", state[0])
        object.__setattr__(self, "_names", state[1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Record, self._parts, (self._module, self._names)

    def _rebuilt(self, parts: tuple[Any, ...]) -> Self:
        rebuilt = super()._rebuilt(parts)
        rebuilt.__setstate__((self._module, self._names))
        return rebuilt

    @property
    def type_name(self) -> str:
        return str(self._parts[0])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record) and self._parts == other._parts and len({self._module, other._module} - {""}) < 2
        )

    __hash__ = Data.__hash__

    def __iter__(self) -> Iterator[Any]:
        return iter(self._parts[1:])

    def __getitem__(self, field: int | str) -> Any:
        if isinstance(field, str) and field not in self._names:
            raise KeyError(field)
        return self._parts[1:][self._names.index(field) if isinstance(field, str) else field]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._names:
            raise AttributeError(f"this record has no field {name!r}")
        return self[name]


@unifiable
class Map(Mapping[Any, Any]):
    """A read-only, hashable mapping. It equals a `dict` with the same items."""

    __slots__ = ("_items",)

    def __init__(self, items: Mapping[Any, Any] | Iterable[tuple[Any, Any]] = ()) -> None:
        self._items = dict(items)
        join_kanren()

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return f"Map({self._items!r})"

    def _open_parts(self) -> tuple[Any, ...]:
        return tuple(self._items.items())

    def _rebuilt(self, parts: tuple[Any, ...]) -> Map:
        return Map(parts)


class Marker(Data):
    """A constant that stands for the absence of a value."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self._parts[0])

    def __reduce__(self) -> Any:
        return self._parts[0]


VOID = Marker("VOID")  # what an operation with no result gives
UNDEFINED = Marker("UNDEFINED")  # a field of the state that has not been assigned


class FunctionValue(Data):
    """A VDM function. It can only be passed back to the specification that gave it."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"<VDM function {self._parts[0][0].name}>"
