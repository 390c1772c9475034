"""The rules of scope, which are written nowhere else: a walk over a definition gives every name its binding."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from loosely.vdm.resolve import signatures
from loosely.vdm.resolve.bindings import (
    Binding,
    Declared,
    Function,
    Local,
    Operation,
    Routine,
    State,
    StateField,
    Unresolved,
    Variable,
    Written,
)
from loosely.vdm.resolve.lookup import Lookup
from loosely.vdm.resolve.tables import Tables, diagnostic
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import literals, nodes
from loosely.vdm.syntax.tree import Lexeme, Node
from loosely.vdm.values.types import UNIT, is_subtype

Body = Node | None


class Scope(NamedTuple):
    lookup: Lookup
    fields: Collection[str]  # of all the records
    names: Mapping[str, Binding] = {}  # the local ones
    states: Collection[State] = ()  # those that may be read
    operation: Operation | None = None  # whose body this is
    before: Scope | None = None  # in a post-condition: the scope of old names

    @property
    def tables(self) -> Tables:
        return self.lookup.tables

    def adding(self, bindings: Iterable[Binding]) -> Scope:
        return self._replace(names={**self.names, **{binding.name: binding for binding in bindings}})

    def meaning(self, node: nodes.Name | nodes.OldName) -> Binding:
        found = self.names.get(node.text) or self.lookup.meaning(node, node.text, self.names)
        self.tables.meanings[node] = found
        return found

    def resolve(self, *texts: Body) -> None:
        """Resolves each expression, statement or trace in this scope."""
        for node in filter(None, texts):
            _resolve(self, node)


def _resolve(scope: Scope, node: Node) -> None:
    match node:
        case Lexeme():
            pass
        case nodes.Name() | nodes.Instantiation():
            if isinstance(meaning := _named(scope, node), Operation):
                scope.tables.operations_as_values[meaning] = None
        case nodes.Literal():
            _literal(scope, node)
        case nodes.Apply():
            _call(scope, node, *node.uncurried())
        case nodes.CallStatement(operation, arguments):
            _call(scope, node, operation, [arguments])
        case nodes.TypeForm():
            scope.lookup.type(node)
        case nodes.OldName() if scope.before:
            _read(scope.before, node)
        case nodes.OldName(text):
            scope.tables.meanings[node] = Unresolved(text, node)
            scope.tables.error("old-name", node, f"`{text}~` can only be used in the post-condition of an operation")
        case nodes.FieldSelect(operand, field) | nodes.Modification(field, operand):
            scope.resolve(operand)
            _field(scope, field)
        case nodes.RecordConstructor(name, fields):
            _record(scope, node, name, len(fields))
            scope.resolve(*fields)
        case nodes.Conditional():
            _conditional(scope, node)
        case nodes.Let(definitions, body):
            _defining(scope, definitions).resolve(body)
        case nodes.Quantified(binds, body) | nodes.Lambda(binds, body):
            _binding(scope, binds).resolve(body)
        case nodes.SetComprehension(body, binds, predicate) | nodes.MapComprehension(body, binds, predicate):
            _binding(scope, binds).resolve(body, predicate)
        case nodes.LetBe(bind, predicate, body) | nodes.SeqComprehension(body, bind, predicate):
            _binding(scope, [bind]).resolve(predicate, body)
        case nodes.Alternative(patterns, body):
            matching(scope, patterns).resolve(body)
        case nodes.SetLoop(target, body) | nodes.ExitHandler(target, body):
            _targeting(scope, target).resolve(body)
        case nodes.SequenceLoop(target, sequence, body):
            scope.resolve(sequence)
            _targeting(scope, target).resolve(body)
        case nodes.IndexLoop(variable, first, last, step, body):
            scope.resolve(first, last, step)
            matching(scope, [variable]).resolve(body)
        case nodes.BlockStatement(declarations, statements):
            _declaring(scope, declarations).resolve(*statements)
        case nodes.Assignment(target, value):
            _designator(scope, target)
            scope.resolve(value)
        case nodes.SpecificationStatement(contract):
            _specification(scope, contract)
        case nodes.TupleSelect(operand, number):
            scope.resolve(operand)
            if not number.text.isdigit() or not 0 < len(number.text.lstrip("0")) < 9:
                scope.tables.error("bad-literal", number, "the components of a tuple are numbered from 1")
        case _:
            scope.resolve(*node.children())


def _conditional(scope: Scope, node: Body) -> None:
    """Resolves the branches in a loop, since nothing limits the number of `elseif`s."""
    while isinstance(node, nodes.Conditional):
        scope.resolve(node.test, node.yes)
        node = node.no
    scope.resolve(node)


# Uses


def _read(scope: Scope, node: nodes.Name | nodes.OldName) -> Binding:
    meaning = scope.meaning(node)
    if isinstance(meaning, StateField) and meaning.state not in scope.states:
        message = f"`{meaning.name}` is part of the state, which only an operation can read"
        scope.tables.error("state-in-function", node, message)
    return meaning


def _named(scope: Scope, node: nodes.Name | nodes.Instantiation) -> Binding:
    """What a name means, with or without type arguments."""
    name, given = (node, ()) if isinstance(node, nodes.Name) else (node.name, node.types)
    meaning = _read(scope, name)
    wanted = meaning.variables if isinstance(meaning, Routine) else ()
    scope.resolve(*given)
    if len(given) == len(wanted) or isinstance(meaning, Unresolved):
        return meaning
    if not given:
        message = f"`{meaning.name}` is polymorphic: give its types, as in `{meaning.name}[nat]`"
        scope.tables.error("instantiation", node, message)
    elif not wanted:
        scope.tables.error("instantiation", node, f"`{name.text}` is not a polymorphic function")
    else:
        scope.tables.wrong_count(node, meaning.name, len(wanted), len(given), "type")
    return meaning


def _call(scope: Scope, node: Node, head: nodes.Expression, lists: Sequence[Sequence[nodes.Expression]]) -> None:
    if not isinstance(head, nodes.Name | nodes.Instantiation):
        scope.resolve(head)
    elif isinstance(meaning := _named(scope, head), Routine):
        for stage, arguments in zip(meaning.stages, lists, strict=False):
            if len(arguments) != len(stage):
                scope.tables.wrong_count(node, meaning.name, len(stage), len(arguments), other=meaning.node.location)
    for arguments in lists:
        scope.resolve(*arguments)


def _literal(scope: Scope, node: nodes.Literal) -> None:
    try:
        literals.value(node)
    except SpecError as error:
        scope.tables.error("bad-literal", node, error.message)


def _field(scope: Scope, name: Lexeme) -> None:
    """Other tools let an unknown field pass, and published specifications have them."""
    if name.text not in scope.fields:
        message = f"no record has a field `{name.text}`{scope.tables.hint(name.text, scope.fields)}"
        scope.tables.faults.append(diagnostic("unknown-field", name, message))


def _record(scope: Scope, node: Node, name: nodes.TypeName, count: int) -> None:
    if definition := scope.lookup.record(name, count):
        scope.tables.definitions[node] = definition


# Forms that bind


def matching(scope: Scope, patterns: Sequence[nodes.PatternForm], known: Iterable[Binding] = ()) -> Scope:
    """The scope after a match. A name that occurs twice is one binding, and match values see none of the new names."""
    bound = {binding.name: binding for binding in known}
    todo = [*reversed(patterns)]
    while todo:
        match pattern := todo.pop():
            case nodes.NamePattern(text):
                scope.tables.meanings[pattern] = bound.get(text) or bound.setdefault(text, Local(text, pattern))
            case nodes.ValuePattern(value):
                scope.resolve(value)
            case _:
                if isinstance(pattern, nodes.RecordPattern):
                    _record(scope, pattern, pattern.name, len(pattern.fields))
                todo += [part for part in reversed(pattern.children()) if isinstance(part, nodes.PatternForm)]
    return scope.adding(bound.values())


def _binding(scope: Scope, binds: Sequence[nodes.Bind]) -> Scope:
    """No bind of a list sees the names of another."""
    for bind in binds:
        scope.resolve(*bind.children()[len(bind.patterns) :])
    return matching(scope, [pattern for bind in binds for pattern in bind.patterns])


def _targeting(scope: Scope, target: nodes.PatternForm | nodes.Bind) -> Scope:
    return _binding(scope, [target]) if isinstance(target, nodes.Bind) else matching(scope, [target])


def _defining(scope: Scope, definitions: Iterable[nodes.Definition]) -> Scope:
    """Each local definition sees those before it, and a function sees itself."""
    for node in definitions:
        match node:
            case nodes.ValueDef(pattern, type_, value):
                scope.resolve(type_, value)
                scope = matching(scope, [pattern])
            case nodes.BoundDef(bind, value):
                scope.resolve(value)
                scope = _binding(scope, [bind])
            case nodes.FunctionDef():
                made = signatures.function(scope.lookup, node)
                made.is_local = True
                scope = scope.adding([made, *made.derived.values()])
                function(scope, made)
    return scope


def _declaring(scope: Scope, declarations: Iterable[nodes.Declaration]) -> Scope:
    for node in declarations:
        scope.resolve(node.initial)
        variable = scope.tables.meanings[node] = Declared(node.name.text, node.name, scope.lookup.type(node.type))
        scope = scope.adding([variable])
    return scope


# Functions and operations


def function(scope: Scope, own: Function) -> None:
    node = own.definition
    lookup = scope.lookup._replace(variables=(*scope.lookup.variables, *own.variables))
    scope = matching(scope._replace(lookup=lookup), own.patterns)
    scope.resolve(node.body, node.pre)
    _with_results(scope, own).resolve(node.post)
    if node.measure and "measure_" in own.derived:
        errors, earlier = scope.tables.errors, len(scope.tables.errors)
        _measure(scope, own, node.measure.expression)
        if found := errors[earlier:]:
            own.measure_fault = found[0]
            scope.tables.faults += [fault._replace(code="bad-measure") for fault in found]
            del errors[earlier:]


def _measure(scope: Scope, own: Function, node: nodes.Expression) -> None:
    """A measure is an expression, or the name of a function that takes the same arguments and type arguments."""
    if not isinstance(node, nodes.Name | nodes.Instantiation):
        return scope.resolve(node)
    meaning = _read(scope, node) if isinstance(node, nodes.Name) else _named(scope, node)
    if not isinstance(meaning, Routine):
        return None
    wanted, given = len(meaning.parameters), len(own.parameters)
    if isinstance(node, nodes.Name) and meaning.variables and len(own.variables) not in (0, len(meaning.variables)):
        scope.tables.wrong_count(node, meaning.name, len(meaning.variables), len(own.variables), "type")
    elif wanted != given and not wanted == 1 < given:
        scope.tables.wrong_count(node, meaning.name, wanted, given)
    return None


def _with_results(scope: Scope, own: Written) -> Scope:
    """The scope of a post-condition. A single result is `RESULT` too, whatever its name."""
    if len(own.results) != 1:
        return scope.adding(own.results)
    (result,) = own.results
    if own.result == UNIT and "post_" in own.derived:  # which has no parameter for it
        return scope
    return scope._replace(names={**scope.names, "RESULT": result, result.name: result})


def operation(scope: Scope, own: Operation, states: Collection[State]) -> None:
    """Its body may read any of the states. A condition that is part of a function gets only that of its module."""
    node, contract = own.definition, own.definition.contract
    _externals(scope, contract.listed("rd"))
    written = _externals(scope, contract.listed("wr"))
    scope = matching(scope._replace(states=states, operation=own), own.patterns)
    scope.resolve(node.body)
    in_function = scope._replace(states=[own.state] if own.state else [])
    after = old = in_function if contract.post else scope
    if not node.body:
        everything = own.state.fields if own.state and not node.is_pure else []
        _writing(scope, contract, written if contract.externals else everything, node)
        after = _changing(after, own, scope.tables.writes[contract])
    _conditions(in_function if own.derived else scope, old, _with_results(after, own), contract)


def _changing(scope: Scope, own: Operation, variables: Iterable[Variable]) -> Scope:
    """The scope in which what an implicit operation changes hides a parameter of the same name, as in other tools.

    A result of that name is the variable's new value, if it is sure to be of the variable's type.
    """
    named = {one.name: one for one in variables if scope.lookup.module.names.get(one.name) is one}
    own.results = {
        twin if (twin := named.get(result.name)) and is_subtype(type_, twin.type) else result: type_
        for result, type_ in own.results.items()
    }
    return scope.adding(named.values())


def _specification(scope: Scope, contract: nodes.Contract) -> None:
    """It changes the variables that its `ext` clause lists as `wr`; without one, those that it names."""
    written = _externals(scope, contract.listed("wr"))
    _conditions(scope, scope, scope, contract)
    if not contract.post:
        scope.tables.error("no-meaning", contract, "a specification statement needs a post-condition")
    elif not contract.externals:
        named = (scope.tables.meanings.get(node) for node in contract.post.walk() if isinstance(node, nodes.Name))
        written = [meaning for meaning in named if isinstance(meaning, Variable)]
    _writing(scope, contract, written, contract)


def _conditions(before: Scope, old: Scope, after: Scope, contract: nodes.Contract) -> None:
    before.resolve(contract.pre, *(case.before for case in contract.errors))
    after._replace(before=old).resolve(contract.post, *(case.after for case in contract.errors))


def _externals(scope: Scope, names: Iterable[nodes.Name]) -> list[Variable]:
    found = []
    for name in names:
        if isinstance(meaning := scope.meaning(name), Variable):
            found.append(meaning)
        elif not isinstance(meaning, Unresolved):
            scope.tables.error(
                "not-a-variable", name, f"`ext` lists `{name.text}`, which is not a variable of the state"
            )
    return found


# Assignment


def _writing(scope: Scope, contract: nodes.Contract, variables: Iterable[Variable], node: Node) -> None:
    scope.tables.writes[contract] = list(dict.fromkeys(variables))
    for variable in scope.tables.writes[contract]:
        _assigned(scope, variable, node)


def _designator(scope: Scope, node: nodes.Expression) -> None:
    match node:
        case nodes.FieldSelect(whole, field):
            _designator(scope, whole)
            _field(scope, field)
        case nodes.Apply(whole, keys):
            _designator(scope, whole)
            scope.resolve(*keys)
            if len(keys) != 1:
                scope.tables.error("wrong-count", node, "an element of a map or a sequence is picked by one key")
        case nodes.Name(text):
            if isinstance(meaning := scope.meaning(node), Variable):
                _assigned(scope, meaning, node)
            elif not isinstance(meaning, Unresolved):
                message = f"`{text}` cannot be assigned: only state and `dcl` variables can"
                scope.tables.error("not-a-variable", node, message)


def _assigned(scope: Scope, variable: Variable, node: Node) -> None:
    if not isinstance(variable, StateField) or not scope.operation:
        return
    definition = scope.operation.definition
    writable = [scope.tables.meanings[name].name for name in definition.contract.listed("wr")]
    if definition.is_pure:
        scope.tables.error("impure", node, f"a pure operation cannot assign to `{variable.name}`")
    elif definition.contract.externals and variable.position and variable.name not in writable:
        message = f"`{variable.name}` is assigned, but the `ext` clause does not list it as `wr`"
        scope.tables.error("not-in-ext", node, message)
