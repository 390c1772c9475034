"""What the formats have in common in their mapping to typed graphs: names, signatures, and counting what is lost."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

from loosely.prolog.formats.files import Written
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, BadFile, Component, Constraint, Draft

_STANDING = {"T": 1, "Node": 0, "Arc": 3, "IsA": 2}  # how many constraints each has in every graph


class Names:
    """Gives out names that are unique and no built-in's. One that clashes gets a prefix, then a number."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = {*BUILTINS, *taken}
        self.repeats = Counter[str]()

    def claim(self, name: str, prefix: str | None = None) -> str:
        if name in self.taken and prefix is not None:
            name = f"{prefix}:{name}"
        unique = name
        while unique in self.taken:
            self.repeats[name] += 1
            unique = f"{name} #{self.repeats[name] + 1}"
        self.taken.add(unique)
        return unique

    def claim_all(self, names: Collection[str], prefix: str) -> dict[str, str]:
        """Those that can keep their own name have it before any is renamed."""
        clashing = [name for name in names if name in self.taken]
        self.taken.update(names)
        return {name: name for name in names} | {name: self.claim(name, prefix) for name in clashing}


def stem(file: str) -> str:
    return os.path.splitext(os.path.basename(file))[0]


def arc_type(
    name: str, parents: Iterable[str], ends: Sequence[Collection[str]], directions: Sequence[str] = ("FROM", "TO")
) -> Component:
    """One type for an end anchors it; several leave it dangling under an `AnyOf`; none just leaves it dangling."""
    anchors = [next(iter(types)) if len(types) == 1 else None for types in ends]
    unions = tuple(
        Constraint("AnyOf", {"terminal": position, "types": sorted(types)})
        for position, types in enumerate(ends, 1)
        if len(types) > 1
    )
    terminals = tuple(zip(anchors, directions, strict=True))
    return Component(name, "arc", TYPE_LEVEL, tuple(dict.fromkeys(parents)) or ("Arc",), terminals, constraints=unions)


def end_types(arc: Component, position: int) -> list[str]:
    """The reverse of `arc_type`, for the terminal at this position (from 1)."""
    anchor = arc.terminals[position - 1][0]
    unions = [given["types"] for name, given in arc.constraints if name == "AnyOf" and given["terminal"] == position]
    return [anchor] if anchor is not None else list(unions[0]) if unions else []


def own_parents(component: Component) -> list[str]:
    return [parent for parent in component.parents if parent not in BUILTINS]


def is_directed(arc: Component) -> bool:
    return arc.kind == "arc" and [direction for _, direction in arc.terminals] == ["FROM", "TO"]


def written(text: str, components: Sequence[Component], read: Callable[[bytes], Draft]) -> Written:
    """For a format that cannot hold everything: the text, and what reading it shows to be missing."""
    try:
        return Written([text], _losses(components, read(text.encode()).components))
    except (BadFile, UnicodeError) as error:
        raise BadFile(f"this format cannot hold the graph, as it could not be read again: {error}") from None


def _losses(components: Sequence[Component], read_back: Sequence[Component]) -> Counter[str]:
    """Counts what reading a written file does not give back. An arc that is renamed, and no more, is not lost."""
    found, lost = {component.name: component for component in read_back}, Counter[str]()
    alike = {
        _outline(component): component
        for component in read_back
        if component.terminals and component.level > TYPE_LEVEL
    }
    for component in components:
        if component.name in BUILTINS:
            lost["attributes"] += len(component.attributes)
            lost["constraints"] += len(component.constraints) - _STANDING[component.name]
            continue
        twin = found.get(component.name)
        if twin is None and (twin := alike.get(_outline(component))):
            lost["names of arcs"] += 1
        if twin is None or twin.kind != component.kind:
            lost[f"{component.kind}s"] += 1
            continue
        lost["levels"] += twin.level != component.level
        lost["isa links"] += len(set(own_parents(component)) - set(twin.parents))
        for (anchor, direction), (other, way) in zip(component.terminals, twin.terminals, strict=False):
            lost["anchors"] += anchor != other
            lost["directions"] += direction != way
        for key, attribute in component.attributes.items():
            if key not in twin.attributes or repr(twin.attributes[key].value) != repr(attribute.value):
                lost["attributes"] += 1
            elif twin.attributes[key] != attribute:
                lost["priorities and flags"] += 1
        lost["constraints"] += sum(constraint not in twin.constraints for constraint in component.constraints)
        lost["contents"] += component.contents is not None
    return lost


def _outline(component: Component) -> tuple[object, ...]:
    return component.level, component.parents[:1], tuple(anchor for anchor, _ in component.terminals)
