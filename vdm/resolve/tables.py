"""What the resolver has found out about one text: a specification, an expression or a trace. Nodes are the keys."""

from __future__ import annotations

from collections.abc import Iterable

from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.resolve.bindings import Binding, Function, Operation, Variable
from loosely.vdm.source import Location, did_you_mean, plural
from loosely.vdm.syntax import nodes, patterns
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import Type, TypeDefinition

MOST_HINTS = 100


class Tables:
    def __init__(self) -> None:
        # Of each use of a name, and of each name pattern, declaration, function and operation:
        self.meanings: dict[Node, Binding] = {}
        self.types: dict[nodes.TypeForm, Type] = {}  # type variables stay as they are
        self.definitions: dict[Node, TypeDefinition] = {}  # of each type definition, record constructor and pattern
        self.writes: dict[nodes.Contract, list[Variable]] = {}  # what a contract with no body may change
        self.operations_as_values: dict[Operation, None] = {}  # those that are named other than in a call
        self.errors: list[Diagnostic] = []  # a text with one of these does not run
        self.faults: list[Diagnostic] = []  # each stops only the runs that need its part
        # Remembered answers of recursion.py:
        self.callees: dict[Function, list[Function]] = {}
        self.watched: dict[Function, list[Function]] = {}

    def error(self, code: str, node: Node, message: str, other: Location | None = None) -> None:
        self.errors.append(diagnostic(code, node, message)._replace(other=other))

    def hint(self, word: str, known: Iterable[str]) -> str:
        """A suggestion of a known word. Each takes a look at them all, so only the first hundred faults get one."""
        return did_you_mean(word, known) if len(self.errors) + len(self.faults) < MOST_HINTS else ""

    def wrong_count(
        self, node: Node, name: str, wanted: int, given: int, noun: str = "argument", other: Location | None = None
    ) -> None:
        self.error("wrong-count", node, f"`{name}` takes {plural(wanted, noun)}, not {given}", other)

    def require_sound(self) -> None:
        """Raises the first error, if there is one."""
        if self.errors:
            raise self.errors[0].exception()

    def uses(self, *texts: Node) -> list[Binding]:
        """What the names in the texts mean, in the order of their first use."""
        names = (node for text in texts for node in text.walk() if isinstance(node, nodes.Name | nodes.OldName))
        return list(dict.fromkeys(self.meanings[name] for name in names if name in self.meanings))

    def bound(self, group: Iterable[nodes.PatternForm]) -> list[Binding]:
        """The names that the patterns bind, in the order of their first occurrence."""
        return [self.meanings[name] for name in patterns.first_names(group)]

    def introduced(self, let: nodes.Let | nodes.LetBe) -> list[Binding]:
        """The names that a `let` defines for its body."""
        if isinstance(let, nodes.LetBe):
            return self.bound(let.bind.patterns)
        found: list[Binding] = []
        for definition in let.definitions:
            if isinstance(function := self.meanings.get(definition), Function):
                found += [function, *function.derived.values()]
            elif isinstance(definition, nodes.ValueDef):
                found += self.bound([definition.pattern])
            elif isinstance(definition, nodes.BoundDef):
                found += self.bound(definition.bind.patterns)
        return found


def diagnostic(code: str, node: Node, message: str, severity: str = "error") -> Diagnostic:
    """One that spans the node."""
    return Diagnostic(severity, code, message, node.location, Location(node.source, node.end))
