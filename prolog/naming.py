"""The other ways to speak of a component: its label, for people, and its IRI or identity, for comparing files."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from loosely.prolog import datatypes
from loosely.prolog.model import INSTANCE_LEVEL, Component, Violation, edge_name, is_label, printable, reworded, shown
from loosely.prolog.store import Store

OBO = "http://purl.obolibrary.org/obo/"
_LONGEST_LABEL = 80


def expansions(text: str, prefixes: Mapping[str, str]) -> list[str]:
    """The IRIs that a text may stand for: itself, or a CURIE by these prefixes or by the convention of OBO."""
    prefix, colon, local = text.partition(":")
    if not colon:
        return [text]
    known = (datatypes.PREFIXES | dict(prefixes)).get(prefix)
    return [text.removeprefix("<").removesuffix(">"), f"{OBO}{prefix}_{local}" if known is None else known + local]


def curie(iri: str, prefixes: Mapping[str, str]) -> str:
    """The IRI with a prefix in place of its namespace, if one fits."""
    fitting = [(len(space), prefix) for prefix, space in prefixes.items() if space and iri.startswith(space)]
    length, prefix = max(fitting, default=(len(iri), ""))
    return f"{prefix}:{iri[length:]}" if iri[length:] else iri


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


class Naming:
    """It remembers the components that it has looked at, so it serves one question and no edit comes between."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.component = functools.cache(store.component_called)

    @property
    def prefixes(self) -> dict[str, str]:
        top = self.component("T")
        return datatypes.PREFIXES | dict(top.source.prefixes if top and top.source else {})

    def label(self, name: str) -> str | None:
        """An arc that is called after its ends is labelled after their labels."""
        component = self.component(name)
        if component is None or component.label is not None or not _is_edge(component):
            return component and component.label
        parts = [str(component.terminals[0][0]), component.parents[0], str(component.terminals[1][0])]
        labels = [((one := self.component(part)) and one.label) or part for part in parts]
        return edge_name(*labels, directed=component.terminals[1][1] == "TO") if labels != parts else None

    def spoken(self, name: str) -> str:
        """The name as a message gives it: with the label if that says more, or as a CURIE if it is a foreign IRI."""
        if self.component(name) is None:
            return shown(curie(name, self.prefixes))
        label = self.label(name)
        if label is None or _letters(label) in (_letters(name), _letters(name.rpartition(":")[2])):
            return shown(name)
        return f"{shown(name)} ({printable(label[:_LONGEST_LABEL])}{'...' * (len(label) > _LONGEST_LABEL)})"

    def labelled(self, violation: Violation) -> Violation:
        return dataclasses.replace(violation, cited={name: self.spoken(name) for name in violation.cited})

    def identity(self, name: str) -> str:
        """What stays the same when prefixes are renamed and edges renumbered: the IRI, or an edge's type and ends."""
        component = self.component(name)
        if component is None or not _is_edge(component):
            return self._iri(name)
        ends = [self._iri(str(anchor)) for anchor, _ in component.terminals]
        directed = component.terminals[1][1] == "TO"
        source, target = ends if directed else sorted(ends)
        return edge_name(source, self._iri(component.parents[0]), target, directed=directed)

    def identified(self, text: str, names: Iterable[str]) -> str:
        """The text with each of these names replaced by its identity."""
        return reworded(text, {name: f"<{self.identity(name)}>" for name in names})

    def _iri(self, name: str) -> str:
        """That of a component, or of the predicate that an attribute is called after; else the name."""
        if component := self.component(name):
            return name if component.iri is None else component.iri
        top = self.component("T")
        return top.source.predicates.get(name, name) if top and top.source else name

    def find(self, text: str) -> list[str]:
        """The components that the text stands for, as the first of these that fits: name, IRI or CURIE, label."""
        if self.component(text):
            return [text]
        iris = expansions(text, self.prefixes)
        named = [name for iri in iris for name in self.store.by_iri.get(iri, ())]
        found = {name for name in named if (one := self.component(name)) and one.iri in iris}
        return sorted(found or self._labelled_as(text))

    def _labelled_as(self, text: str) -> set[str]:
        """By a label in any language. One that is a component's first counts before the others."""
        store = self.store
        owners = list(store.by_label.get(text, ()))
        if text in store.numbers:
            owners += store.names(store.all("C", f"attribute(C,_,{store.numbers[text]},_,_)"))
        ranked = defaultdict(set)
        for component in filter(None, map(self.component, owners)):
            if text == component.label or text in _translations(component):
                ranked[text != component.label].add(component.name)
        return ranked[False] or ranked[True]


def _translations(component: Component) -> Iterable[str]:
    return (one.text for key, literals in component.literals.items() if is_label(key) for one in literals)


def _is_edge(component: Component) -> bool:
    ends = [anchor for anchor, _ in component.terminals]
    return component.level >= INSTANCE_LEVEL and component.iri is None and len(ends) == 2 and None not in ends
