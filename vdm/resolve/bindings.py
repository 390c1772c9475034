"""What a name can mean. A binding equals only itself, so an environment keyed by them needs no rules of scope."""

from __future__ import annotations

from collections.abc import Sequence

from loosely.vdm.diagnostics import Diagnostic
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values.types import Type, TypeDefinition


class Binding:
    def __init__(self, name: str, node: Node) -> None:
        self.name = name
        self.node = node  # where it is defined

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


class Unresolved(Binding):
    """A name that has drawn an error."""


class Local(Binding):
    """A name that a pattern binds, a result that a post-condition names, or an argument of the evaluated expression."""


class GlobalValue(Binding):
    """One of the names of a definition in a `values` section."""

    def __init__(self, node: nodes.NamePattern, definition: nodes.ValueDef, module: str) -> None:
        super().__init__(node.text, node)
        self.definition = definition
        self.module = module


class Variable(Binding):
    """What can be assigned."""

    def __init__(self, name: str, node: Node, type_: Type) -> None:
        super().__init__(name, node)
        self.type = type_


class Declared(Variable):
    """A variable that `dcl` declares."""


class State:
    """A module's state: a record, which a run keeps in one slot of its store."""

    def __init__(self, definition: TypeDefinition, node: nodes.StateDef, slot: int) -> None:
        self.definition = definition
        self.node = node
        self.slot = slot
        self.init = next((clause for clause in node.clauses if clause.keyword == "init"), None)
        self.given: nodes.Expression | None = None  # the `e` of `init s == s = e`
        self.fields: list[StateField] = []  # those that have names

    @property
    def is_partial(self) -> bool:
        """Whether a field may be unassigned."""
        fields = self.given.fields if isinstance(self.given, nodes.RecordConstructor) else ()
        return self.init is None or any(isinstance(field, nodes.Undefined) for field in fields)


class StateField(Variable):
    """One field of a state or, at position 0, the whole of it."""

    def __init__(self, state: State, position: int, node: Node) -> None:
        definition = state.definition
        name, type_ = definition.fields[position - 1] if position else (definition.name, definition.type)
        super().__init__(name, node, type_)
        self.state = state
        self.position = position


class Routine(Binding):
    """What is called by name. `stages` has the parameter types of each curried argument list."""

    def __init__(
        self,
        name: str,
        node: Node,
        module: str,
        stages: Sequence[Sequence[Type]],
        result: Type,
        variables: Sequence[str] = (),
    ) -> None:
        super().__init__(name, node)
        self.module = module
        self.stages = stages
        self.parameters = [type_ for stage in stages for type_ in stage]
        self.result = result
        self.variables = variables  # its own type variables, each with its `@`


class Written(Routine):
    """A function or an operation that has a definition of its own."""

    patterns: list[nodes.PatternForm]  # one for each parameter
    results: dict[Binding, Type]  # the name by which a post-condition knows the result, or those of its components
    derived: dict[str, Derived]  # by prefix


class Function(Written):
    definition: nodes.FunctionDef
    is_local = False
    measure_fault: Diagnostic | None = None  # published specifications have measures that make no sense


class Operation(Written):
    definition: nodes.OperationDef
    state: State | None  # that of its module


class Derived(Routine):
    """A function that a clause defines, such as `pre_f` or `inv_T`. Its `node` is that clause."""

    def __init__(
        self, prefix: str, owner: Written | TypeDefinition, clause: Node, stages: Sequence[Sequence[Type]], result: Type
    ) -> None:
        variables = owner.variables if isinstance(owner, Written) else ()
        super().__init__(prefix + owner.name, clause, owner.module, stages, result, variables)
        self.prefix = prefix
        self.owner = owner
