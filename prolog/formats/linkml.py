"""LinkML schemas: classes are node types, and the slots that relate classes are directed arc types."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loosely.prolog.formats import files, mapping
from loosely.prolog.formats.files import File
from loosely.prolog.formats.yaml_tree import Node, Tree, line, yaml
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Attribute, Axiom, BadFile, Component, Draft, Place, Source, shown

_TOP_RELATION = "related to"  # in Biolink, it tells relations from slots that are mere fields
_LINKML = "https://w3id.org/linkml/"
_ANY = ("linkml:Any", _LINKML + "Any")
_STANDARD_TYPES = frozenset(
    [
        "string",
        "integer",
        "boolean",
        "float",
        "double",
        "decimal",
        "time",
        "date",
        "datetime",
        "date_or_datetime",
        "uriorcurie",
        "curie",
        "uri",
        "ncname",
        "objectidentifier",
        "nodeidentifier",
        "jsonpointer",
        "jsonpath",
        "sparqlpath",
    ]
)
_READ = {
    *("name", "title", "description", "class_uri", "slot_uri", "attributes", "slots"),
    *("is_a", "mixins", "union_of", "disjoint_with", "domain", "range", "any_of"),
}


class _Definition(NamedTuple):
    """`names` has the names under each field that refers to others, with the line of each."""

    place: Place
    names: dict[str, dict[str, int]]
    attributes: dict[str, Attribute]
    iri: str | None
    in_biolink: bool
    other_fields: int

    def under(self, *keys: str) -> list[str]:
        return [name for key in keys for name in self.names[key]]

    @property
    def parents(self) -> list[str]:
        return self.under("is_a", "mixins")

    @property
    def ends(self) -> tuple[list[str], list[str]]:
        return self.under("domain"), self.under("any_of") or self.under("range")


def _closure(starts: Iterable[str], steps: Mapping[str, Iterable[str]]) -> set[str]:
    reached = set(starts)
    frontier = list(reached)
    while frontier:
        fresh = set(steps.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return reached


class _Schema:
    """One file. Among several, it may have only types, enums or imports."""

    def __init__(self, file: File, *, is_alone: bool) -> None:
        self.file, self.tree = file, Tree(files.decoded(file.data, file.encoding))
        self.fields = self.tree.fields(self.tree.root, "a LinkML schema")
        if not self.fields.keys() & {"classes", "slots", *(() if is_alone else ("types", "enums", "imports"))}:
            raise BadFile("this is not a LinkML schema: it has neither `classes` nor `slots`", line=1)
        self.titles = self._texts(self.fields, "default_prefix", "name", "id")
        self.prefixes = {"linkml": _LINKML} | dict(self._prefixes())
        default = next(iter(self._texts(self.fields, "default_prefix")), "")
        self.namespace = self.prefixes.get(default, default if "://" in default else None)
        self.in_biolink = any(re.search(r"(^|/)biolink(\W|$)", title.lower()) for title in self.titles)
        self.imports = {name: at for name, at in self._names(self.fields, "imports").items() if name != "linkml:types"}
        self.values = {name for part in ("types", "enums") for name in self.tree.named(self.fields.get(part), part)}
        self.classes: dict[str, _Definition] = {}
        self.slots = {name: slot for name, slot, _ in self._definitions(self.fields, "slots")}
        for owner, definition, fields in self._definitions(self.fields, "classes"):
            self.classes[owner] = definition
            for name, slot, body in self._definitions(fields, "attributes"):
                names = slot.names | {"domain": {owner: slot.place.line or 1}}
                self.slots[f"{owner}.{name}"] = slot._replace(names=names, iri=slot.iri if "slot_uri" in body else None)

    def _texts(self, fields: Mapping[str, Node], *keys: str) -> list[str]:
        return [text for key in keys for text in self.tree.texts(fields.get(key), f"`{key}`")]

    def _names(self, fields: Mapping[str, Node], key: str) -> dict[str, int]:
        return {
            name: line(item) for item in self.tree.items(fields.get(key)) for name in self.tree.texts(item, f"`{key}`")
        }

    def _prefixes(self) -> Iterator[tuple[str, str]]:
        for prefix, (_, node) in self.tree.named(self.fields.get("prefixes"), "`prefixes`", "prefix_prefix").items():
            is_long = isinstance(node, yaml.MappingNode)
            fields = self.tree.fields(node, "a prefix") if is_long else {"prefix_reference": node}
            yield from ((prefix, iri) for iri in self._texts(fields, "prefix_reference"))

    def _definitions(self, owner: Mapping[str, Node], part: str) -> Iterator[tuple[str, _Definition, dict[str, Node]]]:
        for name, (at, body) in self.tree.named(owner.get(part), f"`{part}`").items():
            fields = self.tree.fields(body, f"the definition of {shown(name)}")
            keys = "is_a", "mixins", "slots", "union_of", "disjoint_with", "domain", "range"
            names = {key: self._names(fields, key) for key in keys}
            names["any_of"] = {}
            for option in self.tree.items(fields.get("any_of")):
                names["any_of"] |= self._names(self.tree.fields(option, "an item of `any_of`"), "range")
            attributes = {
                key: Attribute(text, 0, ("PRIVATE",))
                for key, field in (("description", "description"), ("label", "title"))
                for text in self._texts(fields, field)[:1]
            }
            iri, place = self._iri(name, fields, is_class=part == "classes"), Place(self.file.path, at)
            yield name, _Definition(place, names, attributes, iri, self.in_biolink, len(fields.keys() - _READ)), fields

    def _iri(self, name: str, fields: Mapping[str, Node], *, is_class: bool) -> str | None:
        """By default a class is in camel case, and a slot has underscores, in the namespace of `default_prefix`."""
        for text in self._texts(fields, "class_uri" if is_class else "slot_uri"):
            prefix, _, local = text.partition(":")
            return self.prefixes[prefix] + local if prefix in self.prefixes else text
        words = re.split(r"[\s_]+" if is_class else r"[\s-]+", name.replace(",", ""))
        local = "".join(word[:1].upper() + word[1:] for word in words) if is_class else "_".join(words)
        return None if self.namespace is None else self.namespace + local


def _gathered(parts: Iterable[dict[str, _Definition]]) -> dict[str, _Definition]:
    """Two files may define a name only if they define it alike."""
    whole: dict[str, _Definition] = {}
    for name, definition in (item for part in parts for item in part.items()):
        first = whole.setdefault(name, definition)
        if any(first.under(key) != definition.under(key) for key in first.names):
            raise BadFile(f"{shown(name)} is defined here, and in another way at {first.place}", *definition.place)
    return whole


class _Reader:
    def __init__(self, schemas: Sequence[_Schema]) -> None:
        self.schemas, self.draft = schemas, Draft(schemas[0].file.path)
        self.classes, self.slots = _gathered(one.classes for one in schemas), _gathered(one.slots for one in schemas)
        self.values = {name for schema in schemas for name in schema.values}
        self.ranges = self.classes.keys() | self.values | _STANDARD_TYPES | set(_ANY)
        self.anything = {*_ANY, *(name for name, one in self.classes.items() if one.iri in _ANY)}
        loaded = [name for schema in schemas for name in (schema.file.path, *schema.titles)]
        missing = [
            mapping.note_import(name, loaded, self.draft, Place(schema.file.path, at))
            for schema in schemas
            for name, at in schema.imports.items()
        ]
        self.lacks_imports = any(missing)
        prefix, names = next((title for one in schemas for title in one.titles), schemas[0].file.stem), mapping.Names()
        self.nodes, self.arcs = names.claim_all(self.classes, prefix), names.claim_all(self._relations(), prefix)

    def _relations(self) -> list[str]:
        below = defaultdict(list)
        for name, slot in self.slots.items():
            for parent in slot.parents:
                below[parent].append(name)
        has_top = _TOP_RELATION in self.slots and self.slots[_TOP_RELATION].in_biolink
        relating = [
            name
            for name, slot in self.slots.items()
            if self.classes.keys() & slot.ends[1] and not (has_top and slot.in_biolink)
        ]
        chosen = _closure(_closure(relating, below), {name: slot.parents for name, slot in self.slots.items()})
        chosen |= _closure([_TOP_RELATION] if has_top else [], below)
        return [name for name in self.slots if name in chosen]

    def _note_undeclared(self) -> None:
        checks: list[tuple[dict[str, _Definition], Sequence[str], Collection[str]]] = [
            (self.classes, ["is_a", "mixins", "union_of", "disjoint_with"], self.classes),
            (self.classes, ["slots"], self.slots),
            (self.slots, ["is_a", "mixins"], self.slots),
            (self.slots, ["domain", "range", "any_of"], self.ranges),
        ]
        for definitions, keys, known in checks:
            for definition in definitions.values():
                for name, at in (item for key in keys for item in definition.names[key].items()):
                    if name not in known:
                        self.draft.note_undeclared(name, definition.place._replace(line=at))

    def _add(self, component: Component, definition: _Definition, axioms: Iterable[Axiom]) -> None:
        stated = component._replace(attributes=definition.attributes, iri=definition.iri, axioms=tuple(sorted(axioms)))
        self.draft.add(stated, definition.place)
        self.draft.passed_over["other fields of classes and slots"] += definition.other_fields

    def _known(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.nodes[name] for name in names if name in self.nodes))

    def _class_axioms(self) -> dict[str, set[Axiom]]:
        """A parent that is not declared may be in an import that is not loaded."""
        axioms = defaultdict[str, set[Axiom]](set)
        for name, definition in self.classes.items():
            members = definition.under("union_of")
            for member in self.classes.keys() & members:
                axioms[member].add(Axiom("below", self._known([name])))
            if members:
                is_whole = self.classes.keys() >= set(members)
                axioms[name].add(
                    Axiom("union", tuple(sorted(self._known(members)))) if is_whole else Axiom("may_include")
                )
            axioms[name].update(Axiom("disjoint", (other,)) for other in self._known(definition.under("disjoint_with")))
            if self.lacks_imports and (absent := set(definition.parents) - self.classes.keys()):
                axioms[name].update([Axiom("open"), *(Axiom("foreign", (parent,)) for parent in absent)])
        return axioms

    def read(self) -> Draft:
        axioms = self._class_axioms()
        for name, definition in self.classes.items():
            parents = self._known(definition.parents) or ("Node",)
            self._add(Component(self.nodes[name], "node", TYPE_LEVEL, parents), definition, axioms[name])
        for name, arc in self.arcs.items():
            slot = self.slots[name]
            ends = [[] if self.anything.intersection(types) else types for types in slot.ends]
            parents = tuple(self.arcs[one] for one in slot.parents if one in self.arcs)
            foreign = mapping.foreign_ends([set(types) - self.ranges for types in ends])
            self._add(mapping.arc_type(arc, parents, list(map(self._known, ends))), slot, foreign)
        self._note_undeclared()
        self.draft.passed_over["slots that are not relations"] += len(self.slots) - len(self.arcs)
        self.draft.passed_over["types and enums"] += len(self.values)
        prefixes = {prefix: iri for schema in reversed(self.schemas) for prefix, iri in schema.prefixes.items()}
        if any(one.iri for one in self.draft.components):
            self.draft.components.append(Component("T", "top", 1, (), source=Source(prefixes=prefixes)))
        return self.draft


def read_together(sources: Sequence[File], others: Sequence[Component]) -> list[Draft]:
    schemas = []
    for file in sources:
        with files.blaming(file.path):
            schemas.append(_Schema(file, is_alone=len(sources) == 1))
    return [_Reader(schemas).read()]


def _definition(component: Component) -> dict[str, Any]:
    parents, description = mapping.own_parents(component), component.attributes.get("description", Attribute(None))
    fields: dict[str, Any] = {
        "class_uri" if component.kind == "node" else "slot_uri": component.iri,
        "title": component.label,
        "description": None if description.value is None else str(description.value),
        "is_a": next(iter(parents), None),
        "mixins": parents[1:],
        "union_of": next((list(names) for kind, names in component.axioms if kind == "union"), None),
        "disjoint_with": [name for kind, names in component.axioms if kind == "disjoint" for name in names],
    }
    if component.kind == "arc":
        domain, range = ([one for one in mapping.end_types(component, n) if one not in BUILTINS] for n in (1, 2))
        fields["domain"] = domain[0] if len(domain) == 1 else None
        fields |= {"range": range[0]} if len(range) == 1 else {"any_of": [{"range": one} for one in range]}
    return {key: value for key, value in fields.items() if value}


def write(components: Sequence[Component], format: str) -> files.Written:
    types = [component for component in components if component.level == TYPE_LEVEL]
    schema = {
        "id": "urn:loosely:graph",
        "name": "graph",
        "prefixes": {"linkml": _LINKML},
        "imports": ["linkml:types"],
        "classes": {one.name: _definition(one) for one in types if one.kind == "node"},
        "slots": {one.name: _definition(one) for one in types if mapping.is_directed(one)},
    }
    text = yaml.safe_dump(schema, sort_keys=False, allow_unicode=True)
    return mapping.written(text, format, components, lambda file: read_together([file], ())[0])
