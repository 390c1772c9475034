"""Gathers parsed files into modules, and checks their imports and exports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from loosely.vdm import library
from loosely.vdm.resolve.lookup import missing_module
from loosely.vdm.resolve.modules import FLAT, Module, Modules
from loosely.vdm.resolve.tables import Tables
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Lexeme, Node


def gather(modules: Modules, tables: Tables, documents: Sequence[nodes.Document], origin: Node) -> None:
    """Fills `modules`: the flat part first, then the modules in order."""
    parts = [part for document in documents for part in document.parts]
    flat = [part for part in parts if isinstance(part, nodes.Definition)]
    found = [_module(modules, tables, part) for part in parts if isinstance(part, nodes.ModuleDef)]
    if flat or not found:
        found.insert(0, Module(modules, FLAT, flat[0] if flat else origin, flat))
    for module in found:
        earlier = modules.setdefault(module.name, module)
        if earlier is not module:
            message = f"module `{module.name}` is defined twice; it is also at {earlier.node.location}"
            tables.error("defined-twice", module.node, message, earlier.node.location)
        if module.name in library.MODULES:
            module.definitions = library.completed(module.name, module.definitions)
            module.exports = None


def _module(modules: Modules, tables: Tables, node: nodes.ModuleDef) -> Module:
    if node.closing_name.text != node.name.text:
        tables.error("name-mismatch", node.closing_name, f"module `{node.name.text}` ends with another name")
    external = [_external(export, name) for export in node.exports or () for name in export.names if node.is_dynamic]
    module = Module(modules, node.name.text, node.name, [*node.definitions, *filter(None, external)])
    module.imports, module.interface = node.imports, node.exports or ()
    if node.exports is not None:
        module.exports = {name.text: name for export in node.exports for name in export.names}
    return module


def _external(export: nodes.Export, name: Lexeme) -> nodes.Definition | None:
    """A definition for what a `dlmodule` exports. That lives in a foreign library, so here it is not yet specified."""
    type_, body = export.signature, nodes.NotYetSpecified().at(name)
    if type_ is None:
        return None
    if export.section == "values":
        return nodes.ValueDef(nodes.NamePattern(name.text).at(name), type_, nodes.Undefined().at(name)).at(name)
    count = len(type_.parameters) if isinstance(type_, nodes.FunctionType) else 1
    parameters = nodes.Parameters((nodes.IgnorePattern().at(name),) * count).at(name)
    header = nodes.ExplicitHeader(type_, name, (parameters,)).at(name)
    if isinstance(type_, nodes.OperationType):
        return nodes.OperationDef(False, name, header, body, nodes.Contract((), None, None, ()).at(name)).at(name)
    return nodes.FunctionDef(name, export.variables, header, body, None, None, None).at(name)


def _imported(module: Module) -> Iterator[tuple[Module, str, nodes.ImportedName]]:
    """Each name that the module imports: where from, and what it is called there."""
    for clause in module.imports:
        if origin := module.others.find(clause.module.text):
            yield from ((origin, one.name.text.rpartition("`")[2], one) for one in clause.names)


def rename(module: Module, tables: Tables) -> None:
    for clause in module.imports:
        if not module.others.find(clause.module.text):
            missing_module(tables, clause.module, clause.module.text, module.others)
    for origin, name, one in _imported(module):
        if renamed := one.renamed:
            earlier = module.renamed.setdefault(renamed.text.removeprefix(f"{module.name}`"), (origin, name))
            if earlier != (origin, name):
                tables.error("defined-twice", renamed, f"two imports are renamed `{renamed.text}`")


def check_interface(module: Module, tables: Tables) -> None:
    for name, token in (module.exports or {}).items():
        if name not in module.names and name not in module.types:
            hint = did_you_mean(name, [*module.names, *module.types])
            message = f"module `{module.name}` exports `{name}`, which it does not define{hint}"
            tables.error("unknown-name", token, message)
    for origin, name, one in _imported(module):
        if name not in origin.names and name not in origin.types:
            hint = did_you_mean(name, [*origin.names, *origin.types])
            tables.error("unknown-name", one.name, f"module `{origin.name}` has no `{name}`{hint}")
        elif not origin.exposes(name):
            tables.error("not-exported", one.name, f"module `{origin.name}` does not export `{name}`")
        elif one.renamed and one.renamed.text in (module.types if name in origin.types else module.names):
            message = f"`{one.renamed.text}` is defined twice: module `{module.name}` has one of its own"
            tables.error("defined-twice", one.renamed, message)
