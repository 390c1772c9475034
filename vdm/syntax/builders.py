"""Makes the node for each rule of grammar.lark from that rule's parts. The parser then gives it its span."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from loosely.vdm.syntax import nodes, patterns
from loosely.vdm.syntax.tree import Lexeme, Node

Builder = Callable[..., Any]


def _listed(form: Builder, *leading: object) -> Builder:
    """The builder of a form whose last field holds all the parts."""
    return lambda *parts: form(*leading, parts)


def _headed(form: Builder) -> Builder:
    """The builder of a form with one part, and then a list."""
    return lambda first, *rest: form(first, rest)


def _spelled(form: Builder) -> Builder:
    return lambda token: form(token.text)


def _type_name(token: Lexeme, prefix: str = "") -> nodes.TypeName:
    return nodes.TypeName(token.text.removeprefix(prefix)).at(token)


def _clause(keyword: str) -> Builder:
    return lambda *parts: nodes.Clause(keyword, parts[:-1], parts[-1])


def _collection_bind(family: str) -> Builder:
    return lambda *parts: nodes.CollectionBind(parts[:-1], family, parts[-1])


def _module(is_dynamic: bool) -> Builder:
    def build(name: Lexeme, interface: Any, content: Any, closing: Lexeme) -> nodes.ModuleDef:
        imports, exports = interface
        return nodes.ModuleDef(is_dynamic, name, imports or (), exports, () if is_dynamic else content or (), closing)

    return build


def _imported_type(type_: Lexeme | nodes.TypeDef | nodes.RecordDef, renamed: Lexeme | None) -> nodes.ImportedName:
    if isinstance(type_, Lexeme):
        return nodes.ImportedName(type_, (), None, renamed, "types")
    return nodes.ImportedName(type_.name, (), type_, renamed, "types")


def _import_section(section: str) -> Builder:
    def build(*names: nodes.ImportedName) -> tuple[nodes.ImportedName, ...]:
        for name in names:
            name.section = section
        return names

    return build


def _type_definition(name: Lexeme, base: nodes.TypeForm, clauses: tuple[nodes.Clause, ...]) -> Node:
    """The definition, with `T = compose T of ... end` read as `T :: ...`."""
    if isinstance(base, nodes.CompositeType) and base.name.text == name.text:
        return nodes.RecordDef(name, base.fields, clauses)
    return nodes.TypeDef(name, base, clauses)


def _explicit_function(name: Lexeme, variables: Any, type_: Any, again: Lexeme, lists: Any, *rest: Any) -> Node:
    header = nodes.ExplicitHeader(type_, again, lists).at(type_, lists[-1])
    return nodes.FunctionDef(name, variables or (), header, *rest)


def _local_function(name: nodes.PatternForm, *rest: Any) -> Node:
    """The definition. The grammar lets any pattern stand for its name, which the resolver then reports."""
    kind = "NAME" if isinstance(name, nodes.NamePattern) else "PATTERN"
    token = Lexeme(kind, name.source.text[name.offset : name.end], name.source, name.offset, name.end)
    return _explicit_function(token, (), *rest)


def _implicit_function(name: Lexeme, variables: Any, parameters: Any, results: Any, *rest: Any) -> Node:
    return nodes.FunctionDef(name, variables or (), nodes.ImplicitHeader(parameters, results).at(name), *rest)


def _contract(externals: Any, pre: Any, post: Any, errors: Any) -> nodes.Contract:
    return nodes.Contract(externals or (), pre, post, errors or ())


def _explicit_operation(pure: object, name: Lexeme, type_: Any, again: Lexeme, parameters: Any, *rest: Any) -> Node:
    body, pre, post = rest
    header = nodes.ExplicitHeader(type_, again, (parameters,)).at(type_, parameters)
    return nodes.OperationDef(bool(pure), name, header, body, _contract((), pre, post, ()).at(name))


def _implicit_operation(pure: object, name: Lexeme, parameters: Any, results: Any, body: Any, *clauses: Any) -> Node:
    header = nodes.ImplicitHeader(parameters, results or ()).at(name)
    return nodes.OperationDef(bool(pure), name, header, body, _contract(*clauses).at(name))


def _specification(opening: Lexeme, externals: Any, pre: Any, post: Any, errors: Any, closing: Lexeme) -> Node:
    return nodes.SpecificationStatement(_contract(externals, pre, post, errors).at(opening, closing))


def _conditional(*parts: Any) -> Node:
    """The node for `test, branch, test, branch, ...`, and then the `else` if there is one."""
    found: Any = parts[-1] if len(parts) % 2 else None
    for test, branch in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        found = nodes.Conditional(test, branch, found).at(test, parts[-1])
    return found  # type: ignore[no-any-return]


def _cases(subject: nodes.Expression, *parts: Any) -> Node:
    alternatives: list[nodes.Alternative] = []
    for one in (part for part in parts if isinstance(part, nodes.Alternative)):
        if len(one.patterns) == 1 or len({frozenset(patterns.names([pattern])) for pattern in one.patterns}) == 1:
            alternatives.append(one)
        else:
            alternatives += [nodes.Alternative((pattern,), one.body.copy()).at(one) for pattern in one.patterns]
    return nodes.Cases(subject, tuple(alternatives), None if isinstance(parts[-1], Node) else parts[-1][0])


def _is_named(token: Lexeme, operand: nodes.Expression) -> Node:
    name = _type_name(token, "is_")
    is_basic = name.text in ("bool", "nat", "nat1", "int", "rat", "real", "char", "token")
    return nodes.TypeTest(operand, nodes.BasicType(name.text).at(token) if is_basic else name)


def _bound_definition(pattern: Any, relation: Lexeme, collection: Any, _: Lexeme, value: Any) -> Node:
    bind = nodes.CollectionBind((pattern,), relation.text.removeprefix("in "), collection)
    return nodes.BoundDef(bind.at(pattern, collection), value)


def _block(*parts: Any) -> Node:
    count = sum(isinstance(part, nodes.Declaration) for part in parts)
    return nodes.BlockStatement(parts[:count], parts[count:])


def _traces(*parts: Any) -> Node:
    """The named traces. A semicolon parts both steps and traces, so a trace runs up to the next name."""
    groups: list[tuple[str, list[Node]]] = []
    for part in parts:
        if isinstance(part, tuple):
            groups.append(("/".join(token.text for token in part), [part[0]]))
        elif groups:
            groups[-1][1].append(part)
        else:
            groups.append(("", [part, part]))
    traces = (nodes.TraceDef(name, tuple(found[1:])).at(found[0], found[-1]) for name, found in groups)
    return nodes.Traces(tuple(traces))


def _reversed_whole(sequence: nodes.Expression) -> nodes.Unary | None:
    """`reverse (a ^ b)` for `reverse a ^ b`, and `None` for a text that does not start with `reverse`."""
    match sequence:
        case nodes.Unary("reverse", _):
            return sequence
        case nodes.Binary(left, operator, sign, right) if left.offset == sequence.offset:
            if inner := _reversed_whole(left):
                return nodes.Unary("reverse", nodes.Binary(inner.operand, operator, sign, right).at(sequence)).at(
                    sequence
                )
    return None


_LISTS = (
    "interface definitions imports exports names clauses fields type_variables parameter_lists typed_parameters "
    "results externals exceptions arguments lambda_parameters local_definitions equal_definitions patterns bind_list "
    "others trace_name repeat"
)
_CONSTRUCTORS = ("set", "set1", "seq", "seq1", "map", "inmap", "product", "union")
_VDM10: dict[str, Builder] = {
    **dict.fromkeys(_LISTS.split(), lambda *parts: parts),
    # Modules
    "document": _listed(nodes.Document),
    "module": _module(False),
    "dlmodule": _module(True),
    "reversed_interface": lambda exports, imports: (imports, exports),
    "import_all": lambda module: nodes.Import(module, True, ()),
    "import_from": lambda module, *sections: nodes.Import(module, False, sum(sections, ())),
    **{f"import_{section}": _import_section(section) for section in ("types", "values", "functions", "operations")},
    "import_type": _imported_type,
    "import_name": lambda name, variables, type_, new: nodes.ImportedName(name, variables or (), type_, new, ""),
    "export_all": lambda: None,
    "export_type": lambda name: nodes.Export("types", (name,), (), None),
    "export_struct": lambda name: nodes.Export("struct", (name,), (), None),
    "export_values": lambda names, type_: nodes.Export("values", names, (), type_),
    "export_functions": lambda names, variables, type_: nodes.Export("functions", names, variables or (), type_),
    # Types
    **{f"{constructor}_type": _listed(nodes.CompoundType, constructor) for constructor in _CONSTRUCTORS},
    "type_definition": _type_definition,
    "record_definition": nodes.RecordDef,
    "state_definition": lambda name, fields, *clauses: nodes.StateDef(name, fields, tuple(filter(None, clauses))),
    "invariant": _clause("inv"),
    "equality": _clause("eq"),
    "order": _clause("ord"),
    "initialisation": _clause("init"),
    "field": lambda name, type_: nodes.FieldDef(name, type_, True),
    "abstract_field": lambda name, type_: nodes.FieldDef(name, type_, False),
    "anonymous_field": lambda type_: nodes.FieldDef(None, type_, True),
    "function_type": nodes.FunctionType,
    "operation_type": nodes.OperationType,
    "unit_type": nodes.UnitType,
    "basic_type": _spelled(nodes.BasicType),
    "type_name": _spelled(nodes.TypeName),
    "maximal_type": lambda token: nodes.MaximalType(_type_name(token)),
    "type_variable": _spelled(nodes.TypeVariable),
    "quote_type": lambda token: nodes.QuoteType(token.text[1:-1]),
    "any_type": nodes.AnyType,
    "bracketed_type": nodes.BracketedType,
    "optional_type": nodes.OptionalType,
    "composite_type": nodes.CompositeType,
    # Values, functions and operations
    "value_definition": nodes.ValueDef,
    "bound_definition": _bound_definition,
    "explicit_function": _explicit_function,
    "local_function": _local_function,
    "implicit_function": _implicit_function,
    "explicit_operation": _explicit_operation,
    "implicit_operation": _implicit_operation,
    "parameters": _listed(nodes.Parameters),
    "typed_patterns": nodes.TypeBind,
    "result": nodes.NamedResult,
    **dict.fromkeys(["precondition", "postcondition", "measure"], nodes.Condition),
    "not_yet_specified": nodes.NotYetSpecified,
    "purity": lambda: True,
    "external": lambda mode, names, *typed: nodes.External(
        mode.text, tuple(nodes.Name(token.text).at(token) for token in names), typed[-1]
    ),
    "error_case": nodes.ErrorCase,
    # Expressions
    "let": nodes.Let,
    "let_be": nodes.LetBe,
    "conditional": _conditional,
    "cases": _cases,
    "case": nodes.Alternative,
    "literal": lambda token: nodes.Literal(token.kind, token.text),
    "name": _spelled(nodes.Name),
    "old_name": lambda token: nodes.OldName(token.text[:-1]),
    "instantiation": lambda token, *types: nodes.Instantiation(nodes.Name(token.text).at(token), types),
    "undefined": nodes.Undefined,
    "unary": lambda sign, operand: nodes.Unary(sign.text, operand),
    "binary": lambda left, sign, right: nodes.Binary(left, sign.text, sign, right),
    "connective": lambda left, sign, right: nodes.Connective(left, sign.text, sign, right),
    "apply": nodes.Apply,
    "forall": nodes.Forall,
    "exists": nodes.Exists,
    "exists_unique": lambda bind, predicate: nodes.ExistsUnique((bind,), predicate),
    "iota": lambda bind, predicate: nodes.Iota((bind,), predicate),
    "lambda_expression": nodes.Lambda,
    "precondition_of": _headed(nodes.PreconditionOf),
    "set_enumeration": _listed(nodes.SetEnumeration),
    "set_range": nodes.SetRange,
    "set_comprehension": nodes.SetComprehension,
    "seq_enumeration": _listed(nodes.SeqEnumeration),
    "subsequence": nodes.Subsequence,
    "seq_comprehension": nodes.SeqComprehension,
    "maplet": nodes.Maplet,
    "map_enumeration": _listed(nodes.MapEnumeration),
    "map_comprehension": nodes.MapComprehension,
    "tuple_constructor": _listed(nodes.TupleConstructor),
    "tuple_select": nodes.TupleSelect,
    "token_constructor": nodes.TokenConstructor,
    "record_constructor": lambda token, fields: nodes.RecordConstructor(_type_name(token, "mk_"), fields),
    "field_select": nodes.FieldSelect,
    "modification": nodes.Modification,
    "record_modifier": _headed(nodes.RecordModifier),
    "is_named": _is_named,
    "is_type": nodes.TypeTest,
    "narrow": nodes.Narrow,
    # Patterns and binds
    "name_pattern": _spelled(nodes.NamePattern),
    "ignore_pattern": nodes.IgnorePattern,
    "value_pattern": nodes.ValuePattern,
    "set_pattern": _listed(nodes.SetPattern),
    "seq_pattern": _listed(nodes.SeqPattern),
    "maplet_pattern": nodes.MapletPattern,
    "map_pattern": _listed(nodes.MapPattern),
    "tuple_pattern": _listed(nodes.TuplePattern),
    "record_pattern": lambda token, *fields: nodes.RecordPattern(_type_name(token, "mk_"), fields),
    "split_pattern": lambda left, sign, right: nodes.SplitPattern(left, sign.text, right),
    "set_bind": _collection_bind("set"),
    "seq_bind": _collection_bind("seq"),
    "type_bind": lambda *parts: nodes.TypeBind(parts[:-1], parts[-1]),
    # Statements
    "block": _block,
    "declaration": nodes.Declaration,
    "assignment": nodes.Assignment,
    "atomic": _listed(nodes.Atomic),
    "sequence_loop": nodes.SequenceLoop,
    "set_loop": lambda pattern, whole, body: nodes.SetLoop(
        nodes.CollectionBind((pattern,), "set", whole).at(pattern, whole), body
    ),
    "index_loop": lambda token, *rest: nodes.IndexLoop(nodes.NamePattern(token.text).at(token), *rest),
    "while_loop": nodes.WhileLoop,
    "nondeterministic": _listed(nodes.Nondeterministic),
    "call": nodes.CallStatement,
    "specification": _specification,
    "return_statement": nodes.ReturnStatement,
    "exit": nodes.ExitStatement,
    "handler": nodes.ExitHandler,
    "trap": lambda target, handler, body: nodes.Trap(nodes.ExitHandler(target, handler).at(target, handler), body),
    "tixe": lambda *parts: nodes.Tixe(parts[:-1], parts[-1]),
    "always": nodes.Always,
    "error": nodes.ErrorStatement,
    "skip": nodes.Skip,
    # Traces
    "traces": _traces,
    "trace_alternatives": _listed(nodes.TraceAlternatives),
    "trace_sequence": _listed(nodes.TraceSequence),
    "trace_concurrent": _listed(nodes.TraceConcurrent),
    "trace_repeat": nodes.TraceRepeat,
    "trace_call": lambda token, arguments: nodes.Apply(nodes.Name(token.text).at(token), arguments),
}
BUILDERS = {
    "vdm10": _VDM10,
    # There the `reverse` of `for x in reverse a ^ b` belongs to the loop.
    "classic": _VDM10
    | {"sequence_loop": lambda target, items, body: nodes.SequenceLoop(target, _reversed_whole(items) or items, body)},
}
