"""A module's own names and types, and which module defines a name that it uses."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from loosely.vdm.resolve.bindings import Binding, State, StateField
from loosely.vdm.syntax import lexer, nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values.types import TypeDefinition

FLAT = "DEFAULT"  # the module that the definitions outside any module form
PREFIXES = ("pre_", "post_", "measure_", "inv_", "init_", "eq_", "ord_", "max_", "min_")  # of derived functions


class Modules(dict[str, "Module"]):
    """The modules by name. A built-in one joins them when it is first named."""

    def __init__(self, add_built_in: Callable[[str], None]) -> None:
        self.add_built_in = add_built_in

    def find(self, name: str) -> Module | None:
        if name not in self:
            self.add_built_in(name)
        return self.get(name)


class Module:
    def __init__(self, others: Modules, name: str, node: Node, definitions: Sequence[nodes.Definition]) -> None:
        self.others = others
        self.name = name
        self.node = node
        self.definitions = definitions
        self.imports: Sequence[nodes.Import] = ()
        self.interface: Sequence[nodes.Export] = ()  # the exports as they are written
        self.exports: dict[str, Lexeme] | None = None  # `None` exports everything
        self.names: dict[str, Binding] = {}
        self.types: dict[str, TypeDefinition] = {}
        self.renamed: dict[str, tuple[Module, str]] = {}
        self.state: State | None = None

    def exposes(self, name: str) -> bool:
        exports = self.exports
        if self.state and name in self.state.definition.positions:
            name = self.state.definition.name
        return exports is None or name in exports or any(name.removeprefix(prefix) in exports for prefix in PREFIXES)

    def home(self, text: str) -> tuple[Module | None, str]:
        """The module that defines what this one calls `text`, and the name that it has there."""
        qualifier, _, name = text.rpartition("`")
        foreign = qualifier not in ("", self.name)
        if self.renamed and (foreign or (name not in self.names and name not in self.types)):
            for prefix in ("", *PREFIXES):
                new_name = f"{qualifier}`" * foreign + name.removeprefix(prefix)
                if name.startswith(prefix) and (target := self.renamed.get(new_name)):
                    return target[0], prefix + target[1]
        return self.others.find(qualifier) if foreign else self, name

    def find(self, text: str) -> Binding | None:
        module, name = self.home(text)
        return module.names.get(name) if module else None

    def states_spelled(self, text: Node, hidden: Collection[str] = (), end: int | None = None) -> list[State]:
        """The states that get their initial values before the text runs: those of which it spells a field's name.

        The spelling decides, whatever it means there, because replay tokens count the choices of a loose `init`.
        """
        if not any(module.state for module in self.others.values()):
            return []
        words = lexer.names_in(text.source, text.offset, text.end if end is None else end)
        meanings = (self.find(word) for word in words if word not in hidden)
        return list(dict.fromkeys(meaning.state for meaning in meanings if isinstance(meaning, StateField)))
