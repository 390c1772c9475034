"""What a module's imports and exports promise, and what it may use of other modules."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loosely.vdm import library
from loosely.vdm.check import calls
from loosely.vdm.check.context import Context
from loosely.vdm.check.possible import View, same
from loosely.vdm.resolve.bindings import Binding, GlobalValue, Operation, Routine, StateField
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.modules import FLAT, PREFIXES, Module
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values.types import ANY, Type, TypeDefinition, substituted

_NOUNS = {"types": "a type", "values": "a value", "functions": "a function", "operations": "an operation"}


def opaque_types(module: Module) -> list[TypeDefinition]:
    """Those that it exports without `struct`."""
    exports = module.interface if module.exports is not None else ()
    sections = [(export.section, name.text) for export in exports for name in export.names]
    shown = {name for section, name in sections if section == "struct"}
    names = [name for section, name in sections if section == "types" and name not in shown]
    return [module.types[name] for name in names if name in module.types]


def exported_types(module: Module) -> dict[str, Type]:
    """The types that the module's exports give its values."""
    lookup = Lookup(module, Tables(), sees_everything=True)
    exports = [(export.names, export.signature) for export in module.interface if export.section == "values"]
    return {name.text: lookup.type(form) for names, form in exports if form for name in names}


class _SignatureLookup(Lookup):
    """Reads a signature in an import or an export. It may name a type of the `origin` bare, and `T!` for any `T`."""

    origin: Module

    def definition(self, node: Node, text: str) -> TypeDefinition | None:
        home, name = self.module.home(text)
        if text in self.origin.types and not (home and name in home.types and home is not self.module):
            return self.origin.types[text]
        return super().definition(node, text)

    def _maximal(self, name: nodes.TypeName) -> Type:
        return definition.type if (definition := self.definition(name, name.text)) else ANY


def _signature(cx: Context, origin: Module, form: nodes.TypeForm, variables: Sequence[str] = ()) -> Type:
    lookup = _SignatureLookup(cx.module, Tables(), tuple(variables), sees_everything=True)
    lookup.origin = origin
    found = lookup.type(form)
    cx.findings.diagnostics += lookup.tables.errors
    return found


def check(cx: Context) -> None:
    """Checks the module's exports and imports against the definitions."""
    module, cx = cx.module, cx._replace(view=View(()))
    for export in module.interface if module.name not in library.MODULES else ():
        for name in export.names:
            section = "types" if export.section == "struct" else export.section
            section = "operations" if isinstance(export.signature, nodes.OperationType) else section
            _compare(cx, _Entry("export", module, name, section, export.variables, export.signature))
    for clause in module.imports:
        origin = module.others.find(clause.module.text)
        if origin is module:
            cx.error("bad-import", clause.module, f"module `{module.name}` imports from itself")
        elif origin:
            for one in clause.names:
                _compare(cx, _Entry("import", origin, one.name, one.section, one.variables, one.signature))


def _section(binding: Binding) -> str:
    return "operations" if isinstance(binding, Operation) else "functions" if isinstance(binding, Routine) else "values"


class _Entry(NamedTuple):
    """What an import or an export says of one name."""

    noun: str  # `import` or `export`
    origin: Module  # which defines it
    token: Lexeme
    section: str
    variables: Sequence[Lexeme]
    signature: Node | None


def _compare(cx: Context, entry: _Entry) -> None:
    """Reports where the entry says other than the definition. An unknown name is left to the resolver."""
    noun, origin, token, section, _, form = entry
    name = token.text.rpartition("`")[2]
    binding, definition = origin.names.get(name), origin.types.get(name)
    if definition and (section == "types" or not binding):
        if section != "types":
            message = f"`{name}` is a type, but the {noun} has it as {_NOUNS[section]}"
            cx.error("signature-mismatch", token, message, definition.location)
        elif isinstance(form, nodes.TypeDef | nodes.RecordDef) and not _same_structure(cx, origin, form, definition):
            message = f"the import of `{name}` gives it another structure than its definition"
            cx.error("signature-mismatch", token, message, definition.location)
    elif isinstance(binding, StateField):
        message = f"`{name}` is part of the state, which only its own module can use"
        cx.error("foreign-state", token, message, binding.node.location)
    elif binding:
        actual = _section(binding)
        if actual != section:
            message = f"`{name}` is {_NOUNS[actual]}, but the {noun} has it as {_NOUNS[section]}"
            cx.error("signature-mismatch", token, message, binding.node.location)
        elif isinstance(form, nodes.TypeForm):
            _compare_types(cx, entry, form, binding)


def _compare_types(cx: Context, entry: _Entry, form: nodes.TypeForm, binding: Binding) -> None:
    """The two must overlap. A function must be exported with the very type that it has."""
    own, place = binding.variables if isinstance(binding, Routine) else (), binding.node.location
    names = [variable.text for variable in entry.variables]
    if len(names) != len(own) and (names or entry.noun == "export") and entry.origin.name not in library.MODULES:
        wanted = f"`[{', '.join(own)}]`" if own else "no type variables"
        message = f"the {entry.noun} of `{binding.name}` must have {wanted}, as its definition has"
        cx.error("signature-mismatch", entry.token, message, place)
        return
    renamed = {old: Type("variable", name=new) for old, new in zip(names, own, strict=False)}
    stated = substituted(_signature(cx, entry.origin, form, names or own), renamed)
    found = _type_of(cx, entry.origin, binding)
    message = f"`{binding.name}` is {cx.show(found)}, but the {entry.noun} says {cx.show(stated)}"
    message = (
        message.replace(" -> ", " ==> ") if isinstance(binding, Operation) and message.count(" -> ") == 2 else message
    )
    if not cx.view.overlap(stated, found):
        cx.error("signature-mismatch", entry.token, message, place)
    elif entry.noun == "export" and isinstance(binding, Routine) and not same(stated, found):
        severity = "warning" if isinstance(binding, Operation) else "error"
        cx.report(severity, "signature-mismatch", entry.token, message, place)


def _type_of(cx: Context, origin: Module, binding: Binding) -> Type:
    if isinstance(binding, GlobalValue):
        return cx.findings.value_type(binding, origin)
    return calls.type_of(binding) if isinstance(binding, Routine) else ANY


def _same_structure(cx: Context, origin: Module, form: nodes.TypeDef | nodes.RecordDef, actual: TypeDefinition) -> bool:
    if isinstance(form, nodes.TypeDef):
        return cx.view.overlap(_signature(cx, origin, form.base), actual.type)
    stated = [_signature(cx, origin, field.type) for field in form.fields]
    return any(
        len(stated) == len(record.fields)
        and all(cx.view.overlap(type_, field.type) for type_, field in zip(stated, record.fields, strict=True))
        for record in cx.view.records(actual.type)
    )


def check_uses(cx: Context) -> None:
    """Reports each name of another module that this one uses and does not import, and each use of its state.

    The flat part has no imports, and a built-in module needs none.
    """
    module = cx.module
    whole = {clause.module.text for clause in module.imports if clause.is_all}
    imported = [(clause.module.text, one) for clause in module.imports for one in clause.names]
    known = {(home, one.name.text.rpartition("`")[2]) for home, one in imported if not one.renamed}
    renamed = {(home, one.name.text.rpartition("`")[2]): one.renamed for home, one in imported if one.renamed}
    spelled = (one for one in module.definitions if one.source.text.find("`", one.offset, one.end) >= 0)
    for node in (node for definition in spelled for node in definition.walk()):
        if not isinstance(node, nodes.Name | nodes.OldName | nodes.TypeName) or "`" not in node.text:
            continue
        home, name = module.home(node.text)
        if home is None or home is module or not home.exposes(name):
            continue
        found = home.types.get(name) if isinstance(node, nodes.TypeName) else home.names.get(name)
        if isinstance(found, StateField):
            message = f"`{name}` is part of the state of `{home.name}`, which only that module's operations can use"
            cx.error("foreign-state", node, message, found.node.location)
            continue
        if not found or module.name == FLAT or home.name in (*whole, *library.MODULES):
            continue
        if not node.text.startswith(f"{home.name}`") or node.text.rpartition("`")[2] != name:  # it is a new name
            continue
        if not any((home.name, name.removeprefix(prefix)) in known for prefix in ("", *PREFIXES)):
            if not (new := renamed.get((home.name, name))):
                message = f"module `{module.name}` does not import `{name}` from `{home.name}`"
                cx.error("not-imported", node, message, module.node.location)
            elif not isinstance(node, nodes.TypeName):  # a type keeps its old name too
                cx.error("not-imported", node, f"`{name}` is imported as `{new.text}`; use that name", new.location)
