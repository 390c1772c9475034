"""LinkML schemas: classes are node types, and the slots that relate classes are directed arc types."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from loosely.prolog.formats import files, mapping
from loosely.prolog.formats.yaml_tree import Node, Tree, line, yaml
from loosely.prolog.model import BUILTINS, TYPE_LEVEL, Attribute, BadFile, Component, Draft, shown

_TOP_RELATION = "related to"  # Biolink's: where it exists, it tells relations from slots that are mere fields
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
_READ = {"is_a", "mixins", "domain", "range", "any_of", "description", "attributes", "slots", "name"}


class _Definition(NamedTuple):
    line: int
    fields: dict[str, Node]
    parents: list[str]
    ends: tuple[list[str], list[str]]


def _closure(starts: Iterable[str], steps: Mapping[str, Iterable[str]]) -> set[str]:
    reached = set(starts)
    frontier = list(reached)
    while frontier:
        fresh = set(steps.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return reached


class _Reader:
    def __init__(self, text: str, draft: Draft) -> None:
        self.tree, self.draft = Tree(text), draft
        self.schema = self.tree.fields(self.tree.root, "a LinkML schema")
        if not self.schema.keys() & {"classes", "slots"}:
            raise BadFile("this is not a LinkML schema: it has neither `classes` nor `slots`", line=1)
        self.classes = self._definitions(self.schema.get("classes"), "`classes`")
        self.slots = self._definitions(self.schema.get("slots"), "`slots`")
        for owner, definition in self.classes.items():
            for name, slot in self._definitions(definition.fields.get("attributes"), "`attributes`").items():
                self.slots[f"{owner}.{name}"] = slot._replace(ends=([owner], slot.ends[1]))
        self.values = {name for part in ("types", "enums") for name in self.tree.entries(self.schema.get(part), part)}

    def _texts(self, fields: Mapping[str, Node], *keys: str) -> list[str]:
        return [text for key in keys for text in self.tree.texts(fields.get(key), f"`{key}`")]

    def _definitions(self, node: Node | None, what: str) -> dict[str, _Definition]:
        definitions = {}
        for name, (at, body) in self.tree.entries(node, what).items():
            fields = self.tree.fields(body, f"the definition of {shown(name)}")
            options = [self.tree.fields(one, "an item of `any_of`") for one in self.tree.items(fields.get("any_of"))]
            ranges = [name for option in options for name in self._texts(option, "range")]
            ends = self._texts(fields, "domain"), ranges or self._texts(fields, "range")
            definitions[name] = _Definition(at, fields, self._texts(fields, "is_a", "mixins"), ends)
        return definitions

    def _relations(self) -> list[str]:
        below = defaultdict(list)
        for name, slot in self.slots.items():
            for parent in slot.parents:
                below[parent].append(name)
        if _TOP_RELATION in self.slots:
            chosen = _closure([_TOP_RELATION], below)
        else:
            relating = (name for name, slot in self.slots.items() if self.classes.keys() & slot.ends[1])
            chosen = _closure(_closure(relating, below), {name: slot.parents for name, slot in self.slots.items()})
        return [name for name in self.slots if name in chosen]

    def _note_undeclared(self) -> None:
        ranges = self.classes.keys() | self.values | _STANDARD_TYPES
        checks: list[tuple[dict[str, _Definition], Sequence[str], Collection[str]]] = [
            (self.classes, ["is_a", "mixins"], self.classes),
            (self.classes, ["slots"], self.slots),
            (self.slots, ["is_a", "mixins"], self.slots),
            (self.slots, ["domain", "range"], ranges),
        ]
        for definitions, keys, known in checks:
            for definition in definitions.values():
                for node in (item for key in keys for item in self.tree.items(definition.fields.get(key))):
                    for name in self.tree.texts(node, f"`{keys[0]}`"):
                        if name not in known:
                            self.draft.note_undeclared(name, line(node))
        for slot in self.slots.values():
            for name in set(slot.ends[1]) - ranges:
                self.draft.note_undeclared(name, slot.line)

    def _add(self, component: Component, definition: _Definition) -> None:
        described = self._texts(definition.fields, "description")
        attributes = {"description": Attribute(described[0], 0, ("PRIVATE",))} if described else {}
        self.draft.add(component._replace(attributes=attributes), definition.line)
        self.draft.passed_over["other fields of classes and slots"] += len(definition.fields.keys() - _READ)

    def read(self) -> Draft:
        prefix = [*self._texts(self.schema, "default_prefix", "name"), mapping.stem(self.draft.file)][0]
        names, relations = mapping.Names(), self._relations()
        nodes, arcs = names.claim_all(self.classes, prefix), names.claim_all(relations, prefix)
        for name, definition in self.classes.items():
            parents = tuple(dict.fromkeys(nodes[parent] for parent in definition.parents if parent in nodes))
            self._add(Component(nodes[name], "node", TYPE_LEVEL, parents or ("Node",)), definition)
        for name in relations:
            slot = self.slots[name]
            ends = [{nodes[type] for type in types if type in nodes} for types in slot.ends]
            self._add(mapping.arc_type(arcs[name], (arcs[one] for one in slot.parents if one in arcs), ends), slot)
        self._note_undeclared()
        self.draft.passed_over.update(
            {
                "slots that are not relations": len(self.slots) - len(relations),
                "types and enums": len(self.values),
                "imports": len(set(self._texts(self.schema, "imports")) - {"linkml:types"}),
            }
        )
        return self.draft


def read(data: bytes, file: str, format: str, encoding: str | None) -> Draft:
    return _Reader(files.decoded(data, encoding), Draft(file)).read()


def _definition(component: Component) -> dict[str, Any]:
    parents, description = mapping.own_parents(component), component.attributes.get("description", Attribute(None))
    fields: dict[str, Any] = {
        "description": description.value,
        "is_a": next(iter(parents), None),
        "mixins": parents[1:],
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
        "classes": {one.name: _definition(one) for one in types if one.kind == "node"},
        "slots": {one.name: _definition(one) for one in types if mapping.is_directed(one)},
    }
    text = yaml.safe_dump(schema, sort_keys=False, allow_unicode=True)
    return mapping.written(text, components, lambda data: read(data, "", format, None))
