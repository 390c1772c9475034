"""Gathers parsed files into modules, and checks their imports and exports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from loosely.vdm import library
from loosely.vdm.lower.modules import FLAT, Module, missing_module
from loosely.vdm.source import did_you_mean
from loosely.vdm.syntax.tree import Node

if TYPE_CHECKING:
    from loosely.vdm.program import Program


def gather(program: Program, documents: Sequence[Node], origin: Node) -> None:
    """Fills `program.modules`: the flat part first, then the modules in order, then the built-in ones."""
    parts = [part for document in documents for part in document.children]
    flat = [part for part in parts if part.kind not in ("module", "dlmodule")]
    modules = [_module(program, part) for part in parts if part.kind in ("module", "dlmodule")]
    if flat or not modules:
        modules.insert(0, Module(program, FLAT, flat[0] if flat else origin, flat))
    for module in modules:
        earlier = program.modules.setdefault(module.name, module)
        if earlier is not module:
            raise module.node.error(f"module `{module.name}` is defined twice; it is also at {earlier.node.location}")
        if module.name in library.MODULES:
            module.definitions = library.completed(module.name, module.definitions)
            module.exports = None


def _module(program: Program, node: Node) -> Module:
    name, interface, content, end = node.children
    if end.text != name.text:
        raise end.error(f"module `{name.text}` ends with another name")
    imports, exports = interface.children if interface.kind == "interface" else reversed(interface.children)
    listed = exports.children if exports and exports.kind == "exports" else []
    if node.kind == "dlmodule":
        definitions = [definition for export in listed for definition in _external(export)]
    else:
        definitions = content.children if content else []
    module = Module(program, name.text, name, definitions)
    module.imports = imports.children if imports else []
    if exports and exports.kind == "exports":
        tokens = [token for export in listed for token in export.children[0].children or export.children[:1]]
        module.exports = {token.text: token for token in tokens}
    return module


def _external(export: Node) -> Iterator[Node]:
    """What a `dlmodule` exports lives in a foreign library, so here it is not yet specified."""
    names, signature = export.children[0].children, export.children[-1]
    for name in names:
        unspecified = name.derive("not_yet_specified")
        if export.kind == "export_values":
            yield name.derive(
                "value_definition", name.derive("name_pattern", name), signature, name.derive("undefined")
            )
            continue
        domain = signature.children[0]
        count = len(domain.children) if domain.kind in ("product_type", "unit_type") else 1
        parameters = name.derive("parameters", *[name.derive("ignore_pattern")] * count)
        if signature.kind == "operation_type":
            yield name.derive("explicit_operation", None, name, signature, name, parameters, unspecified, None, None)
        else:
            lists = name.derive("parameter_lists", parameters)
            yield name.derive(
                "explicit_function", name, export.children[1], signature, name, lists, unspecified, None, None, None
            )


def _imported(module: Module) -> Iterator[tuple[Module, Node, Node | None]]:
    """Each name that the module imports: where from, and the new name that it gets, if any."""
    for clause in module.imports:
        source, *items = clause.children
        origin = module.program.module(source.text)
        if origin is None:
            raise missing_module(source, source.text, module.program.modules)
        for one in items:
            name = one.children[0]
            yield origin, name if name.kind == "NAME" else name.children[0], one.children[-1]


def rename(module: Module) -> None:
    for origin, name, renamed in _imported(module):
        if renamed:
            target = (origin, name.text.rpartition("`")[2])
            if module.renamed.setdefault(renamed.text.removeprefix(f"{module.name}`"), target) != target:
                raise renamed.error(f"two imports are renamed `{renamed.text}`")


def check_interface(module: Module) -> None:
    for name, token in (module.exports or {}).items():
        if name not in module.names and name not in module.types:
            hint = did_you_mean(name, [*module.names, *module.types])
            raise token.error(f"module `{module.name}` exports `{name}`, which it does not define{hint}")
    for origin, token, renamed in _imported(module):
        name = token.text.rpartition("`")[2]
        if name not in origin.names and name not in origin.types:
            raise token.error(
                f"module `{origin.name}` has no `{name}`{did_you_mean(name, [*origin.names, *origin.types])}"
            )
        if not origin.exposes(name):
            raise token.error(f"module `{origin.name}` does not export `{name}`")
        if renamed and renamed.text in (module.types if name in origin.types else module.names):
            raise renamed.error(f"`{renamed.text}` is defined twice: module `{module.name}` has one of its own")
