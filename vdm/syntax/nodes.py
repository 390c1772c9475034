"""The forms of VDM-SL, named as in the language manual. builders.py makes them from the rules of grammar.lark."""

from __future__ import annotations

from loosely.vdm.syntax.tree import Lexeme, Node


class TypeForm(Node): ...


class Expression(Node): ...


class Statement(Node): ...


class PatternForm(Node): ...


class Bind(Node):
    patterns: tuple[PatternForm, ...]


class Definition(Node): ...


# Types


class BasicType(TypeForm):
    name: str


class TypeName(TypeForm):
    text: str


class MaximalType(TypeForm):
    """`T!`"""

    name: TypeName


class TypeVariable(TypeForm):
    text: str  # with its `@`


class QuoteType(TypeForm):
    name: str


class AnyType(TypeForm):
    """`?`"""


class UnitType(TypeForm):
    """`()`"""


class BracketedType(TypeForm):
    inner: TypeForm


class OptionalType(TypeForm):
    inner: TypeForm


class CompoundType(TypeForm):
    constructor: str  # `set`, `set1`, `seq`, `seq1`, `map`, `inmap`, `product` or `union`
    parts: tuple[TypeForm, ...]


class FunctionType(TypeForm):
    domain: TypeForm
    result: TypeForm

    @property
    def parameters(self) -> tuple[TypeForm, ...]:
        match self.domain:
            case CompoundType("product", parts):
                return parts
            case UnitType():
                return ()
        return (self.domain,)


class OperationType(FunctionType): ...


class FieldDef(Node):
    name: Lexeme | None
    type: TypeForm
    is_compared: bool  # by `=`; a field with `:-` is not


class CompositeType(TypeForm):
    """`compose Name of fields end`"""

    name: Lexeme
    fields: tuple[FieldDef, ...]


# Patterns and binds


class NamePattern(PatternForm):
    text: str


class IgnorePattern(PatternForm): ...


class ValuePattern(PatternForm):
    value: Expression


class SetPattern(PatternForm):
    elements: tuple[PatternForm, ...]


class SeqPattern(PatternForm):
    elements: tuple[PatternForm, ...]


class MapletPattern(PatternForm):
    key: PatternForm
    value: PatternForm


class MapPattern(PatternForm):
    maplets: tuple[MapletPattern, ...]


class TuplePattern(PatternForm):
    components: tuple[PatternForm, ...]


class RecordPattern(PatternForm):
    name: TypeName
    fields: tuple[PatternForm, ...]


class SplitPattern(PatternForm):
    left: PatternForm
    operator: str  # `union`, `munion` or `^`
    right: PatternForm


class CollectionBind(Bind):
    family: str  # `set` or `seq`
    collection: Expression


class TypeBind(Bind):
    type: TypeForm


# Definitions


class Clause(Node):
    keyword: str  # `inv`, `eq`, `ord` or `init`
    patterns: tuple[PatternForm, ...]
    predicate: Expression


class TypeDef(Definition):
    name: Lexeme
    base: TypeForm
    clauses: tuple[Clause, ...]


class RecordDef(Definition):
    name: Lexeme
    fields: tuple[FieldDef, ...]
    clauses: tuple[Clause, ...]


class StateDef(RecordDef): ...


class ValueDef(Definition):
    pattern: PatternForm
    type: TypeForm | None
    value: Expression


class BoundDef(Definition):
    """`def pattern in set collection = value`"""

    bind: CollectionBind
    value: Expression


class Parameters(Node):
    patterns: tuple[PatternForm, ...]


class ExplicitHeader(Node):
    """`: type name(patterns)(patterns)`"""

    type: TypeForm
    name: Lexeme
    lists: tuple[Parameters, ...]


class NamedResult(Node):
    name: Lexeme
    type: TypeForm


class ImplicitHeader(Node):
    """`(patterns: type, ...) name: type, ...`"""

    parameters: tuple[TypeBind, ...]
    results: tuple[NamedResult, ...]


class Condition(Node):
    """A `pre`, `post` or `measure` clause."""

    expression: Expression


class NotYetSpecified(Expression, Statement): ...


class FunctionDef(Definition):
    name: Lexeme
    variables: tuple[Lexeme, ...]
    header: ExplicitHeader | ImplicitHeader
    body: Expression | None
    pre: Condition | None
    post: Condition | None
    measure: Condition | None


class External(Node):
    mode: str  # `rd` or `wr`
    names: tuple[Name, ...]
    type: TypeForm | None


class ErrorCase(Node):
    name: Lexeme
    before: Expression
    after: Expression


class Contract(Node):
    externals: tuple[External, ...]
    pre: Condition | None
    post: Condition | None
    errors: tuple[ErrorCase, ...]

    def listed(self, mode: str) -> list[Name]:
        """The names that `ext` lists as `rd`, or as `wr`."""
        return [name for clause in self.externals if clause.mode == mode for name in clause.names]


class OperationDef(Definition):
    is_pure: bool
    name: Lexeme
    header: ExplicitHeader | ImplicitHeader
    body: Statement | None
    contract: Contract


# The forms that expressions and statements share. The first two stand in traces as well.


class Let(Expression, Statement):
    """`let` or `def`"""

    definitions: tuple[ValueDef | BoundDef | FunctionDef, ...]
    body: Node


class LetBe(Expression, Statement):
    bind: Bind
    predicate: Expression | None
    body: Node


class Conditional(Expression, Statement):
    """`elseif` is an `else` with another of these."""

    test: Expression
    yes: Node
    no: Node | None


class Alternative(Node):
    """All its patterns bind the same names; where the text's do not, each gets an alternative of its own."""

    patterns: tuple[PatternForm, ...]
    body: Node


class Cases(Expression, Statement):
    subject: Expression
    alternatives: tuple[Alternative, ...]
    others: Node | None


# Expressions


class Literal(Expression):
    kind: str  # that of its token
    text: str


class Name(Expression):
    text: str


class OldName(Expression):
    text: str  # without its `~`


class Instantiation(Expression):
    name: Name
    types: tuple[TypeForm, ...]


class Undefined(Expression): ...


class Unary(Expression):
    operator: str
    operand: Expression


class Binary(Expression):
    left: Expression
    operator: str
    sign: Node  # where the operator stands
    right: Expression


class Connective(Expression):
    """`and`, `or` or `=>`, which need not evaluate their right side."""

    left: Expression
    operator: str
    sign: Node
    right: Expression


class Apply(Expression):
    """A call, or a look into a map or a sequence. It is also the call in a trace."""

    function: Expression
    arguments: tuple[Expression, ...]

    def uncurried(self) -> tuple[Expression, list[tuple[Expression, ...]]]:
        """`f(a)(b)` as `f` and its argument lists."""
        head, lists = self.function, [self.arguments]
        while isinstance(head, Apply):
            lists.insert(0, head.arguments)
            head = head.function
        return head, lists


class Quantified(Expression):
    binds: tuple[Bind, ...]
    predicate: Expression


class Forall(Quantified): ...


class Exists(Quantified): ...


class ExistsUnique(Quantified): ...


class Iota(Quantified): ...


class Lambda(Expression):
    parameters: tuple[TypeBind, ...]
    body: Expression


class PreconditionOf(Expression):
    function: Expression
    arguments: tuple[Expression, ...]


class SetEnumeration(Expression):
    elements: tuple[Expression, ...]


class SetRange(Expression):
    low: Expression
    high: Expression


class SeqEnumeration(Expression):
    elements: tuple[Expression, ...]


class Subsequence(Expression):
    sequence: Expression
    first: Expression
    last: Expression


class Maplet(Node):
    key: Expression
    value: Expression


class MapEnumeration(Expression):
    maplets: tuple[Maplet, ...]


class SetComprehension(Expression):
    element: Expression
    binds: tuple[Bind, ...]
    predicate: Expression | None


class SeqComprehension(Expression):
    element: Expression
    bind: Bind
    predicate: Expression | None


class MapComprehension(Expression):
    maplet: Maplet
    binds: tuple[Bind, ...]
    predicate: Expression | None


class TupleConstructor(Expression):
    components: tuple[Expression, ...]


class TupleSelect(Expression):
    operand: Expression
    number: Lexeme


class TokenConstructor(Expression):
    operand: Expression


class RecordConstructor(Expression):
    name: TypeName
    fields: tuple[Expression, ...]


class FieldSelect(Expression):
    operand: Expression
    field: Lexeme


class Modification(Node):
    field: Lexeme
    value: Expression


class RecordModifier(Expression):
    """`mu(record, field |-> value, ...)`"""

    record: Expression
    modifications: tuple[Modification, ...]


class TypeTest(Expression):
    """`is_T(operand)` or `is_(operand, T)`"""

    operand: Expression
    type: TypeForm


class Narrow(Expression):
    operand: Expression
    type: TypeForm


# Statements


class Declaration(Node):
    name: Lexeme
    type: TypeForm
    initial: Expression | None


class BlockStatement(Statement):
    declarations: tuple[Declaration, ...]
    statements: tuple[Statement, ...]


class Assignment(Statement):
    target: Expression  # a `Name`, or a `FieldSelect` or an `Apply` of a target
    value: Expression


class Atomic(Statement):
    assignments: tuple[Assignment, ...]


class SequenceLoop(Statement):
    target: PatternForm | Bind
    sequence: Expression
    body: Statement


class SetLoop(Statement):
    bind: CollectionBind
    body: Statement


class IndexLoop(Statement):
    variable: NamePattern
    first: Expression
    last: Expression
    step: Expression | None
    body: Statement


class WhileLoop(Statement):
    test: Expression
    body: Statement


class Nondeterministic(Statement):
    statements: tuple[Statement, ...]


class CallStatement(Statement):
    operation: Expression
    arguments: tuple[Expression, ...]


class SpecificationStatement(Statement):
    contract: Contract


class ReturnStatement(Statement):
    value: Expression | None


class ExitStatement(Statement):
    value: Expression | None


class ExitHandler(Node):
    target: PatternForm | Bind
    statement: Statement


class Trap(Statement):
    handler: ExitHandler
    body: Statement


class Tixe(Statement):
    handlers: tuple[ExitHandler, ...]
    body: Statement


class Always(Statement):
    cleanup: Statement
    body: Statement


class ErrorStatement(Statement): ...


class Skip(Statement): ...


# Traces


class TraceAlternatives(Node):
    parts: tuple[Node, ...]


class TraceSequence(Node):
    parts: tuple[Node, ...]


class TraceConcurrent(Node):
    parts: tuple[Node, ...]


class TraceRepeat(Node):
    part: Node
    signs: tuple[Lexeme, ...]  # `*`, `+` or `?`; or one or two numbers within braces


class TraceDef(Node):
    name: str  # empty for steps that come before any name
    steps: tuple[Node, ...]


class Traces(Definition):
    traces: tuple[TraceDef, ...]


# Modules


class ImportedName(Node):
    name: Lexeme
    variables: tuple[Lexeme, ...]
    signature: TypeForm | TypeDef | RecordDef | None
    renamed: Lexeme | None
    section: str  # `types`, `values`, `functions` or `operations`


class Import(Node):
    module: Lexeme
    is_all: bool
    names: tuple[ImportedName, ...]


class Export(Node):
    section: str  # `types`, `struct` (types with their structure), `values`, or `functions` (operations too)
    names: tuple[Lexeme, ...]
    variables: tuple[Lexeme, ...]
    signature: TypeForm | None


class ModuleDef(Node):
    is_dynamic: bool  # a `dlmodule`
    name: Lexeme
    imports: tuple[Import, ...]
    exports: tuple[Export, ...] | None  # `None` for `exports all`, and where there is no such section
    definitions: tuple[Definition, ...]
    closing_name: Lexeme


class Document(Node):
    parts: tuple[ModuleDef | Definition, ...]
