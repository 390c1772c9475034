"""A module's names and types, and how it reaches those of other modules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar

from loosely.vdm.source import SpecError, did_you_mean
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import types
from loosely.vdm.values.types import Field, Type, TypeDefinition

if TYPE_CHECKING:
    from loosely.vdm.lower.context import Meaning
    from loosely.vdm.lower.state import State
    from loosely.vdm.program import Program

FLAT = "DEFAULT"  # the module that the definitions outside any module form
DERIVED = ("pre_", "post_", "measure_", "inv_", "init_", "eq_", "ord_", "max_", "min_")
_CONSTRUCTORS = ("set", "set1", "seq", "seq1", "map", "inmap", "product", "union")

T = TypeVar("T")


class Module:
    def __init__(self, program: Program, name: str, node: Node, definitions: list[Node]) -> None:
        self.program = program
        self.name = name
        self.node = node
        self.definitions = definitions
        self.imports: list[Node] = []
        self.exports: dict[str, Node] | None = None  # `None` exports everything
        self.names: dict[str, Meaning] = {}
        self.types: dict[str, TypeDefinition] = {}
        self.renamed: dict[str, tuple[Module, str]] = {}
        self.state: State | None = None
        self.sees_everything = False  # as the expression to evaluate does
        self._places: dict[tuple[bool, str], Node] = {}

    def claim(self, name: Node, *, is_type: bool = False) -> None:
        earlier = self._places.setdefault((is_type, name.text), name)
        if earlier is not name:
            raise name.error(f"`{name.text}` is defined twice; it is also at {earlier.location}")
        if "`" in name.text:
            raise name.error("a definition's name takes no module before it")

    def exposes(self, name: str) -> bool:
        exports = self.exports
        if self.state and name in self.state.definition.positions:
            name = self.state.definition.name
        return exports is None or name in exports or any(name.removeprefix(prefix) in exports for prefix in DERIVED)

    def home(self, text: str) -> tuple[Module | None, str]:
        """The module that defines what this one calls `text`, and the name that it has there."""
        qualifier, _, name = text.rpartition("`")
        foreign = qualifier not in ("", self.name)
        if self.renamed and (foreign or (name not in self.names and name not in self.types)):
            for prefix in ("", *DERIVED):
                new_name = f"{qualifier}`" * foreign + name.removeprefix(prefix)
                if name.startswith(prefix) and (target := self.renamed.get(new_name)):
                    return target[0], prefix + target[1]
        return self.program.module(qualifier) if foreign else self, name

    def find(self, text: str) -> Meaning | None:
        module, name = self.home(text)
        return module.names.get(name) if module else None

    def meaning(self, node: Node, locals_: Iterable[str]) -> Meaning:
        module, name = self._reach(node, node.text)
        if name in module.types and name not in module.names:
            raise node.error(f"`{node.text}` is a type, and a value is needed here")
        known = {other.name: other.names for other in self.program.modules.values()}
        return module.names.get(name) or self._unknown(module.names, known, node, node.text, "name", locals_)

    def definition(self, node: Node, text: str) -> TypeDefinition:
        module, name = self._reach(node, text)
        known = {other.name: other.types for other in self.program.modules.values()}
        return module.types.get(name) or self._unknown(module.types, known, node, text, "type", ("nat", "bool", "char"))

    def record(self, node: Node, count: int) -> TypeDefinition:
        """The record type of a `mk_Name` with this many arguments."""
        if self.program.any_records:
            return self.undeclared(node.text.removeprefix("mk_").rpartition("`")[2], count)
        written = definition = self.definition(node, node.text.removeprefix("mk_"))
        while definition.type.kind == "named" and definition.base.definition:
            definition = definition.base.definition
        if definition.type.kind != "record":
            raise node.error(f"`{written.name}` is not a record type")
        if count != len(definition.fields):
            raise wrong_count(node, node.text, len(definition.fields), count)
        return definition

    def undeclared(self, name: str, count: int) -> TypeDefinition:
        """A record type that takes any fields, for matching records where there is no specification."""
        if (key := f"{name}/{count}") not in self.types:
            definition = self.types[key] = TypeDefinition(name, "", None, is_record=True)
            definition.fields, definition.compared = [Field("", types.ANY)] * count, list(range(1, count + 1))
        return self.types[key]

    def _reach(self, node: Node, text: str) -> tuple[Module, str]:
        module, name = self.home(text)
        if module is None:
            raise missing_module(node, text.partition("`")[0], self.program.modules)
        hidden = module.name != self.name and not self.sees_everything and not module.exposes(name)
        if hidden and (name in module.names or name in module.types):
            raise node.error(f"module `{module.name}` does not export `{name}`")
        return module, name

    def _unknown(
        self,
        table: Mapping[str, T],
        known: Mapping[str, Iterable[str]],
        node: Node,
        text: str,
        noun: str,
        more: Iterable[str],
    ) -> T:
        qualifier, mark, name = text.rpartition("`")
        homes = [module for module, names in known.items() if name in names]
        if homes:
            raise node.error(f"unknown {noun} `{text}`; did you mean {homes[0]}`{name}?")
        nearby = [qualifier + mark + other for other in table] + ([] if mark else [*more, *self.renamed])
        raise node.error(f"unknown {noun} `{text}`{did_you_mean(text, nearby)}")

    def type(self, node: Node, arguments: Mapping[str, Type]) -> Type:
        """The type that the syntax stands for."""
        kind, children = node.kind.removesuffix("_type"), node.children
        if kind in _CONSTRUCTORS:
            return Type(kind, tuple(self.type(child, arguments) for child in children))
        if kind in ("function", "operation"):
            return Type("function", (self.type(children[1], arguments), *self.domain(children[0], arguments)))
        if kind in ("type_name", "composite"):
            return self.definition(children[0], children[0].text).type
        if kind == "maximal":
            return self.maximal(children[0])
        if kind == "optional":
            return Type("union", (self.type(children[0], arguments), types.NIL))
        if kind == "bracketed":
            return self.type(children[0], arguments)
        if kind == "type_variable" and (name := children[0].text) not in arguments:
            raise node.error(f"unknown type variable `{name}`{did_you_mean(name, arguments)}")
        if kind == "type_variable":
            return arguments[children[0].text]
        if kind == "quote":
            return Type("quote", name=children[0].text[1:-1])
        return Type(children[0].text) if kind == "basic" else types.ANY if kind == "any" else types.UNIT

    def maximal(self, name: Node) -> Type:
        """`T!`: the type as it is before its own `inv`, `eq` and `ord` clauses apply."""
        definition = self.definition(name, name.text)
        if not self.program.types_are_filled:
            raise name.error(f"`{name.text}!` is not supported in the definition of a type")
        if definition.type.kind == "named":
            return definition.base
        if definition.has_invariant or definition.equal or definition.less:
            raise name.error(f"`{name.text}!` is a record without its clauses; only an import or export may name it")
        return definition.type

    def domain(self, node: Node, arguments: Mapping[str, Type]) -> list[Type]:
        """The parameter types on the left of an arrow."""
        parts = node.children if node.kind in ("product_type", "unit_type") else [node]
        return [self.type(part, arguments) for part in parts]

    def set_fields(self, definition: TypeDefinition, fields: Node) -> None:
        for position, field in enumerate(fields.children, 1):
            name = "" if field.kind == "anonymous_field" else field.children[0].text
            if name in definition.positions:
                raise field.error(f"`{definition.name}` has two fields called `{name}`")
            definition.fields.append(Field(name, self.type(field.children[-1], {})))
            if name:
                definition.positions[name] = position
            if field.kind != "abstract_field":
                definition.compared.append(position)


def missing_module(node: Node, name: str, known: Iterable[str]) -> SpecError:
    return node.error(f"there is no module `{name}`{did_you_mean(name, known) or '; is its file among those given?'}")


def wrong_count(node: Node, name: str, wanted: int, given: int, noun: str = "argument") -> SpecError:
    return node.error(f"`{name}` takes {wanted} {noun}{'' if wanted == 1 else 's'}, not {given}")
