"""One draft from those of several files. Components are the same if they have the same IRI, or else the same name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeVar

from loosely.prolog import naming
from loosely.prolog.formats import mapping
from loosely.prolog.model import (
    BUILTINS,
    INSTANCE_LEVEL,
    TYPE_LEVEL,
    Axiom,
    BadFile,
    Component,
    Constraint,
    Draft,
    Place,
    Source,
    shown,
)

_Item = TypeVar("_Item")
_OPEN = Axiom("open")


def _is_edge(component: Component) -> bool:
    return component.kind == "arc" and component.level >= INSTANCE_LEVEL


def _meaning(component: Component) -> str:
    article = "an" if component.kind == "arc" else "a"
    if component.level > INSTANCE_LEVEL or component.level < TYPE_LEVEL:
        return f"{article} {component.kind} at level {component.level}"
    return f"{article} {component.kind}{' type' * (component.level == TYPE_LEVEL)}"


class _Merger:
    """`names` has, for each draft, the name that each of its components gets in the whole."""

    def __init__(self, drafts: Sequence[Draft], stem: str) -> None:
        self.drafts, self.stem, self.whole = drafts, stem, Draft(drafts[0].file)
        self.names: list[dict[str, str]] = [{} for _ in drafts]
        self.taken = mapping.Names(one.name for draft in drafts for one in draft.components)
        self.first: dict[str, Component] = {}
        self.by_iri = defaultdict[str, list[tuple[int, str]]](list)
        self.by_label = defaultdict[str | None, list[str]](list)
        sources = [one.source for draft in drafts for one in draft.components if one.name == "T" and one.source]
        self.prefixes = {prefix: iri for source in reversed(sources) for prefix, iri in source.prefixes.items()}

    def merged(self) -> Draft:
        entries = [(index, one) for index, draft in enumerate(self.drafts) for one in draft.components]
        entries.sort(key=lambda entry: (self._is_provisional(*entry), entry[1].iri is None))
        edges = [entry for entry in entries if _is_edge(entry[1])]
        for index, component in entries:
            if not _is_edge(component):
                self.names[index][component.name] = self._settle(index, component)
        for index, edge in edges:
            self.names[index][edge.name] = self._settle_edge(index, edge)
        components: dict[str, Component] = {}
        keys = self._keys()
        for index, component in entries:
            renamed = self._renamed(index, component, keys)
            earlier = components.get(renamed.name)
            components[renamed.name] = (
                renamed if earlier is None else self._combined(earlier, index, renamed, component)
            )
        self._finish(components)
        return self.whole

    def _is_provisional(self, index: int, component: Component) -> bool:
        return component.name in self.drafts[index].provisional

    def _place(self, index: int, component: Component) -> Place:
        return self.drafts[index].places.get(component.name) or Place(self.drafts[index].file, None)

    def _by_reference(self, index: int, text: str, kind: str) -> str | None:
        """The component of another file that has this IRI or CURIE, preferably of this kind."""
        found = [name for iri in naming.expansions(text, self.prefixes) for at, name in self.by_iri[iri] if at != index]
        return min(found, key=lambda name: self.first[name].kind != kind, default=None)

    def _settle(self, index: int, component: Component) -> str:
        """The name in the whole: that of an earlier component if this is the same."""
        name, place, is_provisional = (
            component.name,
            self._place(index, component),
            self._is_provisional(index, component),
        )
        same = None if component.iri is None else self._by_reference(index, component.iri, component.kind)
        if same is None and name in self.first:
            iri = self.first[name].iri
            if None in (iri, component.iri) or iri == component.iri:
                same = name
            else:
                name = self.taken.claim(naming.curie(str(component.iri), self.prefixes), self.stem)
                there = f"{shown(str(iri))} at {self.whole.places[component.name]}"
                self.whole.warn(f"{shown(component.name)} is {there}, so this other one is called {shown(name)}", place)
        elif same is None and component.iri is None:
            same = self._by_reference(index, name, component.kind)
            if same is None and is_provisional and component.level == TYPE_LEVEL and len(self.by_label[name]) == 1:
                same = self.by_label[name][0]
        if same is not None:
            self._check_alike(same, component, place, is_mention=is_provisional)
            return same
        self.first[name], self.whole.places[name] = component, place
        if is_provisional:
            self.whole.provisional.add(name)
        elif component.level == TYPE_LEVEL:
            self.by_label[component.label].append(name)
        if component.iri is not None:
            self.by_iri[component.iri].append((index, name))
        return name

    def _check_alike(self, name: str, component: Component, place: Place, *, is_mention: bool) -> None:
        """The end of an edge may be a type as well as an instance."""
        first = self.first[name]
        mentions = [component] * is_mention + [first] * (name in self.whole.provisional)
        has_any_level = any(one.level >= INSTANCE_LEVEL for one in mentions)
        if first.kind != component.kind or (first.level != component.level and not has_any_level):
            there = f"{_meaning(first)} at {self.whole.places[name]}"
            raise BadFile(f"{shown(component.name)} is {_meaning(component)} here, but {there}", *place)

    def _settle_edge(self, index: int, edge: Component) -> str:
        """Each file numbers its edges for itself, so two of one name are the same only if all else is too."""
        name, renamed = edge.name, self._renamed(index, edge, {})
        if name in self.first and self.first[name] != renamed:
            name = self.taken.claim(name)
        self.first.setdefault(name, renamed)
        self.whole.places.setdefault(name, self._place(index, edge))
        return name

    def _keys(self) -> dict[str, str]:
        """The properties from RDF, by the headings under which a table would have them."""
        properties = {name: one for name, one in self.first.items() if one.kind == "arc" and one.source is not None}
        keys = {naming.curie(one.iri or name, self.prefixes).lower(): name for name, one in properties.items()}
        return keys | {name.lower(): name for name in properties} | {name: name for name in properties}

    def _renamed(self, index: int, component: Component, keys: Mapping[str, str]) -> Component:
        names = self.names[index]

        def new(name: str) -> str:
            return names.get(name, name)

        def key(name: str) -> str:
            is_property = name in component.literals and name in names
            return new(name) if is_property else name if name in component.literals else keys.get(name, name)

        return component._replace(
            name=new(component.name),
            parents=tuple(dict.fromkeys(map(new, component.parents))),
            terminals=tuple((None if anchor is None else new(anchor), way) for anchor, way in component.terminals),
            attributes={key(name): one for name, one in component.attributes.items()},
            literals={key(name): ones for name, ones in component.literals.items()},
            constraints=tuple(
                Constraint(
                    name, {**given, "types": sorted(set(map(new, given["types"])))} if name == "AnyOf" else given
                )
                for name, given in component.constraints
            ),
            axioms=tuple(Axiom(kind, tuple(sorted(map(new, others)))) for kind, others in component.axioms),
        )

    def _combined(self, first: Component, index: int, other: Component, original: Component) -> Component:
        """All that both say. A mere mention adds no parents and no terminals."""
        place, there = self._place(index, original), self.whole.places[first.name]
        literals = {key: _union(first.literals.get(key, ()), ones) for key, ones in other.literals.items()}
        for key in first.attributes.keys() & other.attributes.keys():
            if key not in first.literals:
                literals.pop(key, None)
            kept, dropped = first.attributes[key].value, other.attributes[key].value
            if kept != dropped and key not in literals:
                said = f"the {shown(key)} of {shown(first.name)} is {shown(str(dropped))} here"
                self.whole.warn(f"{said}, but {shown(str(kept))} at {there}, which is kept", place)
        axioms = set(first.axioms + other.axioms)
        is_mention = self._is_provisional(index, original)
        closed = [one for one in (first, other)[: 1 if is_mention else 2] if _OPEN not in one.axioms]
        if closed and first.name not in self.whole.provisional and not any(kind == "foreign" for kind, _ in axioms):
            axioms.discard(_OPEN)
        combined = first._replace(
            attributes={**other.attributes, **first.attributes},
            literals={**first.literals, **literals},
            axioms=tuple(sorted(axioms)),
            contents=other.contents if first.contents is None else first.contents,
            iri=other.iri if first.iri is None else first.iri,
            source=_joined(first.source, other.source),
        )
        if is_mention:
            return combined
        parents = _union(first.parents, other.parents)
        return combined._replace(
            parents=tuple(one for one in parents if one not in BUILTINS) or parents,
            terminals=self._terminals(first, other, place),
            constraints=_union(first.constraints, other.constraints),
        )

    def _terminals(self, first: Component, other: Component, place: Place) -> list[tuple[str | None, str]]:
        pairs = list(zip(first.terminals, other.terminals, strict=False))
        differ = any(way != other_way or len({one, two} - {None}) > 1 for (one, way), (two, other_way) in pairs)
        if differ or len(first.terminals) != len(other.terminals):
            ends = [
                " and ".join(shown(end) if end else "anything" for end, _ in one.terminals) for one in (other, first)
            ]
            there = self.whole.places[first.name]
            raise BadFile(f"{shown(first.name)} joins {ends[0]} here, but {ends[1]} at {there}", *place)
        return [(two if one is None else one, way) for (one, way), (two, _) in pairs]

    def _finish(self, components: dict[str, Component]) -> None:
        """Drops the types that only stood in for others, and notes the names that no file defines."""
        whole = self.whole
        defined = {name: components[name] for name in components.keys() - whole.provisional - set(BUILTINS)}
        for index, draft in enumerate(self.drafts):
            whole.warnings += draft.warnings
            whole.passed_over += draft.passed_over
            whole.unread += draft.unread
            whole.unchecked |= draft.unchecked
            mentioned = draft.provisional.union(anchor for one in draft.components for anchor, _ in one.terminals)
            for name, note in draft.undeclared.items():
                if name not in mentioned or self.names[index].get(name, name) not in defined:
                    whole.undeclared.setdefault(name, note)
        if (top := components.get("T")) and top.source:
            notes = {note.identity: note.message for note in [*whole.undeclared.values(), *whole.unchecked.values()]}
            components["T"] = top._replace(source=top.source._replace(unchecked=notes))
        used = {parent for one in components.values() for parent in one.parents}
        of_instances = {parent for one in components.values() if one.level > TYPE_LEVEL for parent in one.parents}
        levels = {(one.kind, one.level) for one in defined.values()}
        for name, one in components.items():
            if name in whole.provisional and one.source is None:
                if name in mapping.UNTYPED.values() and one.level == TYPE_LEVEL and name not in used:
                    continue
                is_expected = (one.kind, one.level) in levels and (one.level > TYPE_LEVEL or name in of_instances)
                if is_expected and name not in mapping.UNTYPED.values():
                    whole.note_undeclared(name, whole.places[name])
                if is_expected and (one.kind, one.level) == ("node", TYPE_LEVEL):
                    one = one._replace(axioms=(_OPEN,))
            whole.components.append(one)
        mapping.infer_signatures(whole)


def _union(first: Sequence[_Item], other: Sequence[_Item]) -> tuple[_Item, ...]:
    return (*first, *(item for item in other if item not in first))


def _joined(first: Source | None, other: Source | None) -> Source | None:
    if first is None or other is None:
        return first or other
    kept, placed = (
        tuple(dict.fromkeys(one + two)) for one, two in ((first.kept, other.kept), (first.placed, other.placed))
    )
    tables = (first.prefixes, other.prefixes), (first.predicates, other.predicates), (first.unchecked, other.unchecked)
    return Source(kept, placed, *({**two, **one} for one, two in tables))


def merged(drafts: Sequence[Draft], stem: str) -> Draft:
    """Where they disagree on a value, the earlier draft counts."""
    return drafts[0] if len(drafts) == 1 else _Merger(drafts, stem).merged()
