"""What the formats have in common in their mapping to typed graphs: names, signatures, and counting what is lost."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

from loosely.prolog import datatypes
from loosely.prolog.formats.files import File, Written
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Axiom, BadFile, Component, Constraint, Draft, Place, shown

UNTYPED = {"node": "node", "arc": "edge"}  # the types of instances that have none in their file
_DECLARATIONS = {
    datatypes.RDF + "Property",
    datatypes.RDFS + "Class",
    *(datatypes.OWL + name for name in ("Class", "ObjectProperty", "NamedIndividual")),
}
_ENDS = datatypes.RDFS + "domain", datatypes.RDFS + "range"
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


def foreign_ends(ends: Sequence[Collection[str]]) -> set[Axiom]:
    """The axioms that let an arc type's two ends be of these classes too, which no file defines."""
    kinds = "foreign_domain", "foreign_range"
    return {Axiom(kind, tuple(sorted(classes))) for kind, classes in zip(kinds, ends, strict=True) if classes}


def infer_signatures(draft: Draft) -> None:
    """Anchors each arc type that is only a label on the types that its edges join."""
    joined: dict[str, list[set[str]]] = {}
    first_type = {one.name: one.parents[:1] for one in draft.components if one.kind == "node"}
    for arc in draft.components:
        if arc.kind == "arc" and arc.parents[0] in draft.provisional:
            ends = joined.setdefault(arc.parents[0], [set() for _ in arc.terminals])
            del ends[len(arc.terminals) :]
            for types, (anchor, _) in zip(ends, arc.terminals, strict=False):
                types.update(first_type.get(anchor or "", ()))
    for index, one in enumerate(draft.components):
        if ends := joined.get(one.name, []):
            directions = [direction for _, direction in one.terminals[: len(ends)]]
            draft.components[index] = arc_type(one.name, (), ends[: len(directions)], directions)


def note_import(name: str, loaded: Iterable[str], draft: Draft, place: Place) -> bool:
    """Notes an import unless one of the files or ontologies that are loaded has its last part. Says whether it did."""
    wanted, *present = (stem(one.rstrip("/#").rpartition(":")[2]) for one in (name, *loaded))
    is_missing = wanted not in present
    if is_missing:
        message = f"it imports {shown(name)}, which is never fetched; give that file too, as with --with FILE"
        draft.note_unchecked(name, message, place, f"import {name}")
    return is_missing


def own_parents(component: Component) -> list[str]:
    return [parent for parent in component.parents if parent not in BUILTINS]


def is_directed(arc: Component) -> bool:
    return arc.kind == "arc" and [direction for _, direction in arc.terminals] == ["FROM", "TO"]


def written(text: str, format: str, components: Sequence[Component], read: Callable[[File], Draft]) -> Written:
    """For a format that cannot hold everything: the text, and what reading it shows to be missing."""
    try:
        return Written([text], _losses(components, read(File("", text.encode(), format)).components))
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
    lost["other RDF statements"] += max(0, _kept(components) - _kept(read_back))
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
        for key in component.literals.keys() & twin.attributes.keys():
            written = twin.literals.get(key) or [datatypes.literal_of(twin.attributes[key].value)]
            lost["literals, or their datatypes and languages"] += len(set(component.literals[key]) - set(written))
        lost["IRIs"] += component.iri not in (None, twin.iri) and not str(component.iri).startswith("_:")
        lost["axioms"] += len(set(component.axioms) - set(twin.axioms))
        lost["constraints"] += sum(constraint not in twin.constraints for constraint in component.constraints)
        lost["contents"] += component.contents is not None
    return lost


def _kept(components: Sequence[Component]) -> int:
    """The number of RDF statements that are only kept, less those that declare a term, its domain or its range."""
    kept = {statement[:3] for one in components if one.source for statement in one.source.kept}
    declarations = sum(predicate == datatypes.RDF + "type" and object in _DECLARATIONS for _, predicate, object in kept)
    return len(kept) - declarations - sum(predicate in _ENDS for _, predicate, _ in kept)


def _outline(component: Component) -> tuple[object, ...]:
    return component.level, component.parents[:1], tuple(anchor for anchor, _ in component.terminals)
