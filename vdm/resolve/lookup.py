"""Looks up global names and types as one module sees them. What is not found is reported, and gets a stand-in."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from loosely.vdm.resolve.bindings import Binding, Unresolved
from loosely.vdm.resolve.modules import Module
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values import types
from loosely.vdm.values.types import Field, Type, TypeDefinition


class Lookup(NamedTuple):
    module: Module
    tables: Tables
    variables: tuple[str, ...] = ()  # the type variables in scope
    sees_everything: bool = False  # exported or not, as the expression to evaluate does
    any_records: bool = False  # whether `mk_Name` needs no definition
    within_types: bool = False  # whether the definitions of the types are still being read

    def meaning(self, node: Node, text: str, locals_: Iterable[str]) -> Binding:
        module, name = self._home(node, text)
        if module and (found := module.names.get(name)):
            return found
        if module and name in module.types:
            self.tables.error("type-as-value", node, f"`{text}` is a type, and a value is needed here")
        elif module:
            known = {other.name: other.names for other in module.others.values()}
            self._unknown(module, known, node, text, "name", locals_)
        return Unresolved(text, node)

    def definition(self, node: Node, text: str) -> TypeDefinition | None:
        module, name = self._home(node, text)
        if module and name not in module.types:
            known = {other.name: other.types for other in module.others.values()}
            self._unknown(module, known, node, text, "type", ("nat", "bool", "char"))
        return module.types.get(name) if module else None

    def record(self, name: nodes.TypeName, count: int) -> TypeDefinition | None:
        """The record type of a `mk_Name` with this many arguments."""
        if self.any_records:
            return self._undeclared(name.text.rpartition("`")[2], count)
        if (definition := self.definition(name, name.text)) is None:
            return None
        written = definition.name
        while definition.type.kind == "named" and definition.base.definition:
            definition = definition.base.definition
        if definition.type.kind != "record":
            self.tables.error("not-a-record", name, f"`{written}` is not a record type")
        elif count != len(definition.fields):
            self.tables.wrong_count(name, f"mk_{name.text}", len(definition.fields), count, other=definition.location)
        else:
            return definition
        return None

    def type(self, form: nodes.TypeForm) -> Type:
        """The type that the syntax stands for, which is entered in the tables."""
        found = self.tables.types[form] = self._type(form)
        return found

    def _type(self, form: nodes.TypeForm) -> Type:
        match form:
            case nodes.BasicType(name):
                return Type(name)
            case nodes.TypeName(text) | nodes.CompositeType(Lexeme(text=text)):
                definition = self.definition(form, text)
                return definition.type if definition else types.ANY
            case nodes.CompoundType(constructor, parts):
                return Type(constructor, tuple(map(self.type, parts)))
            case nodes.FunctionType(_, result):
                parameters = [self.type(parameter) for parameter in form.parameters]
                return Type("function", (self.type(result), *parameters))
            case nodes.QuoteType(name):
                return Type("quote", name=name)
            case nodes.OptionalType(inner):
                return Type("union", (self.type(inner), types.NIL))
            case nodes.BracketedType(inner):
                return self.type(inner)
            case nodes.MaximalType(name):
                return self._maximal(name)
            case nodes.TypeVariable(text) if text in self.variables:
                return Type("variable", name=text)
            case nodes.TypeVariable(text):
                hint = did_you_mean(text, self.variables)
                self.tables.error("unknown-type", form, f"unknown type variable `{text}`{hint}")
        return types.UNIT if isinstance(form, nodes.UnitType) else types.ANY

    def _maximal(self, name: nodes.TypeName) -> Type:
        """`T!`: the type as it is before its own `inv`, `eq` and `ord` clauses apply."""
        if (definition := self.definition(name, name.text)) is None:
            return types.ANY
        if self.within_types:
            self.tables.error("unsupported", name, f"`{name.text}!` is not supported in the definition of a type")
            return types.ANY
        if definition.type.kind == "named":
            return definition.base
        if definition.has_invariant or definition.equal or definition.less:
            message = f"`{name.text}!` is a record without its clauses; only an import or export may name it"
            self.tables.error("unsupported", name, message)
        return definition.type

    def _undeclared(self, name: str, count: int) -> TypeDefinition:
        """A record type that takes any fields, for matching records where there is no specification."""
        if (key := f"{name}/{count}") not in self.module.types:
            definition = self.module.types[key] = TypeDefinition(name, "", None, is_record=True)
            definition.fields, definition.compared = [Field("", types.ANY)] * count, list(range(1, count + 1))
        return self.module.types[key]

    def _home(self, node: Node, text: str) -> tuple[Module | None, str]:
        module, name = self.module.home(text)
        if module is None:
            missing_module(self.tables, node, text.partition("`")[0], self.module.others)
        elif module is not self.module and not self.sees_everything and not module.exposes(name):  # noqa: SIM102
            if name in module.names or name in module.types:
                self.tables.error("not-exported", node, f"module `{module.name}` does not export `{name}`")
        return module, name

    def _unknown(
        self, home: Module, known: Mapping[str, Collection[str]], node: Node, text: str, noun: str, more: Iterable[str]
    ) -> None:
        qualifier, mark, name = text.rpartition("`")
        if homes := [module for module, names in known.items() if name in names]:
            hint = f"; did you mean {homes[0]}`{name}?"
        else:
            nearby = [qualifier + mark + other for other in known.get(home.name, ())]
            hint = self.tables.hint(text, nearby if mark else [*nearby, *more, *self.module.renamed])
        self.tables.error(f"unknown-{noun}", node, f"unknown {noun} `{text}`{hint}")


def missing_module(tables: Tables, node: Node, name: str, known: Iterable[str]) -> None:
    hint = did_you_mean(name, known) or "; is its file among those given?"
    tables.error("unknown-module", node, f"there is no module `{name}`{hint}")
