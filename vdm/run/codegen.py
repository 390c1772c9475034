"""Compiles the core to Python. A specification's text reaches the generated code only as constants.

Every generated function takes the machine `m` and the depth of calls `d`. Each operation that can fail has a line
to itself, so a traceback tells where a fault happened at no cost to the runs that have none.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from loosely.vdm import core
from loosely.vdm.core import Block, Expr, Proc, Stmt, Var, ops
from loosely.vdm.core.analysis import FIRST_USE, analyse
from loosely.vdm.run import storing
from loosely.vdm.run.brevity import is_bounded, is_brief
from loosely.vdm.run.drafting import PLAIN, Drafting
from loosely.vdm.source import Location, SpecError
from loosely.vdm.values import NOTHING, Closure, Value, drafts, exact_key

PLACES, PROC = "__places__", "__proc__"  # globals of generated code: its lines' locations, and its procedure
BODY = "body"  # the name of the generated function whose frame stands for a call
LOOK_AT_BUDGET = "if m.limit < 0: m.check(d)"
_MARK = "\0"
_FEW_SLOTS = 6  # a store with more is quicker to copy than to spell out


class Exited(Exception):
    """An `exit` statement on its way to a handler."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Compiled:
    """`run(m, d, *arguments)` and `apply(m, d, (proc, *arguments))`, where the captured values come first."""

    __slots__ = ("apply", "run")

    def __init__(self, run: Callable[..., Value], apply: Callable[..., Value]) -> None:
        self.run = run
        self.apply = apply


def compiled(proc: Proc, exact_keys: bool) -> Compiled:
    """The procedure as Python functions, which are made on first use."""
    if proc.compiled is None:
        with FIRST_USE:
            proc.compiled = _compile(analyse(proc), exact_keys)
    result: Compiled = proc.compiled
    return result


def _compile(proc: Proc, exact_keys: bool) -> Compiled:
    arguments = [*proc.captures, *proc.params]
    code = Code(proc, exact_keys, Drafting(core.statements(proc.body), arguments, updates=True, in_store=True))
    names = [var.identifier for var in arguments]
    signature = ", ".join(["m", "d", *names])
    with code.suite(f"def {BODY}({signature}):"):
        code.line("if d > m.limit: m.check(d)")
        code.block(_returning_in_branches(proc.body))
    if code.runner(proc) != BODY:
        with code.suite(f"def run({signature}):"):
            _taking_drafts(code, names)
            _remembering(code, names, f"{BODY}({signature})")
    with code.suite("def apply(m, d, call):"):
        code.line(f"{', '.join(['_', *names])}, = call")
        _giving_no_drafts(code, f"{code.runner(proc)}({signature})")
    namespace = code.finish()
    return Compiled(namespace[code.runner(proc)], namespace["apply"])


def _returning_in_branches(block: Block) -> Block:
    """The statements, where an `if` whose value is returned next returns that in each branch."""
    match block:
        case [*before, core.Assign(Var() as var, value), core.Return(core.Ref(result))] if var is result:
            return [*before, core.Return(value)]
        case [*before, core.If(test, yes, no), core.Return(core.Ref()) as last]:
            return [*before, core.If(test, *(_returning_in_branches([*part, last]) for part in (yes, no)))]
    return block


def _giving_no_drafts(code: Code, call: str) -> None:
    """Writes the way in from other code than the compiled, which gets a plain result and a plain store."""
    if code.proc.stateful:
        code.line("store = m.store")
        code.line(f"try: return {code.made_plain(call)}")
        with code.suite("finally:"):
            code.line(f"if m.store is not store: m.store = {code.plain_store()}")
    else:
        code.line(f"return {code.made_plain(call)}")


def _taking_drafts(code: Code, names: list[str]) -> None:
    """Writes what becomes of drafts for a function that may choose. It needs them plain, as a key, only if it does."""
    if names:
        with code.suite(f"if {' or '.join(f'type({name}) in {code.constant(drafts.CLASSES)}' for name in names)}:"):
            if not code.proc.slots:
                code.line(f"result = m.model.unless_choosing(m, {BODY}, d, {', '.join(names)})")
                code.line(f"if result is not {code.constant(NOTHING)}: return result")
            code.line(f"{', '.join(names)}, = {code.constant(drafts.all_plain)}(({', '.join(names)},))")


def _remembering(code: Code, names: list[str], call: str) -> None:
    """The way into a value, or into a function that may choose: the model remembers what each such call gave."""
    proc = code.proc
    constant = code.constant(proc.constant)
    if proc.kind == "value":
        code.line(f"if {constant}: return {constant}[0]")
    code.line(f"key = {code.row([code.constant(proc), *names, *[code.plain_store()] * proc.stateful])}")
    code.line("result = m.model.enter(m, key)")
    with code.suite(f"if result is {code.constant(NOTHING)}:"):
        if proc.slots and not proc.stateful:
            code.line("store, m.store = m.store, (None,) * m.slots")
            code.line(f"try: result = {call}")
            code.line("finally: m.store = store")
        else:
            code.line(f"result = {call}")
        code.line("m.model.leave(m, key, result)")
    code.line("return result")


def _listed(items: Iterable[str]) -> str:
    return "".join(f"{item}, " for item in items)


class Code:
    """Python source under construction, with the constants that it names."""

    def __init__(self, proc: Proc, exact_keys: bool, drafting: Drafting) -> None:
        self.proc = proc
        self.drafting = drafting
        self.exact_keys = exact_keys
        self.lines: list[str] = []
        self.indent = ""
        self.namespace: dict[str, Any] = {PROC: proc}
        self._names: dict[int, str] = {}
        self._locations: list[Location | None] = [None]
        self._serials = itertools.count()

    def constant(self, value: object) -> str:
        if value is None or type(value) is bool or (type(value) is int and value.bit_length() < 60):
            return f"({value})"
        return self.named(value)

    def named(self, value: object) -> str:
        if id(value) not in self._names:
            self._names[id(value)] = self.fresh("k")
            self.namespace[self._names[id(value)]] = value
        return self._names[id(value)]

    def fresh(self, prefix: str) -> str:
        return f"{prefix}{next(self._serials)}"

    def row(self, items: Iterable[str]) -> str:
        """A tuple that can key a table."""
        plain = f"({_listed(items)})"
        return f"{self.constant(exact_key)}({plain})" if self.exact_keys else plain

    def line(self, text: str) -> None:
        self.lines.append(self.indent + text)

    @contextmanager
    def suite(self, header: str) -> Iterator[None]:
        self.line(header)
        outer, self.indent, start = self.indent, self.indent + " ", len(self.lines)
        yield
        if len(self.lines) == start:
            self.line("pass")
        self.indent = outer

    def finish(self) -> dict[str, Any]:
        """The namespace that holds the functions of the source, which has now been compiled and run."""
        physical: list[str] = []
        places: list[Location | None] = [None]  # Python counts lines from 1
        for line in self.lines:
            pieces = f"0{_MARK}{line}".split(_MARK)
            places += [self._locations[int(place)] for place in pieces[::2]]
            physical += pieces[1::2]
        self.namespace[PLACES] = places
        try:
            program = compile("\n".join(physical), "<specification>", "exec")
        except (SyntaxError, MemoryError) as error:
            if isinstance(error, SyntaxError) and "too many" not in error.msg:
                raise
            message = "this definition nests loops or conditions too deeply; move a part into a function"
            raise SpecError(message, self.proc.location) from None
        exec(program, self.namespace)
        return self.namespace

    # Expressions

    def placed(self, location: Location | None, write: Callable[[int], str], outer: int = 0) -> str:
        """The code that `write` gives, on a line of its own that stands for the location."""
        if location is None:
            return write(outer)
        self._locations.append(location)
        place = len(self._locations) - 1
        return f"({_MARK}{place}{_MARK}{write(place)}{_MARK}{outer}{_MARK})"

    def expression(self, expression: Expr, place: int = 0) -> str:
        """Code for the plain value."""
        return self._written(self.drafting.plain(expression), place)

    def kept(self, expression: Expr, place: int = 0) -> str:
        """Code for the value, which may be a draft."""
        return self._written(self.drafting.kept(expression), place)

    def made_plain(self, text: str) -> str:
        return f"({str(PLAIN.template).format(text, *map(self.constant, PLAIN.constants))})"

    def variable(self, var: Var) -> str:
        """Code for the variable's plain value."""
        return self.made_plain(var.identifier) if var in self.drafting.holders else var.identifier

    def plain_store(self) -> str:
        return f"{self.constant(drafts.all_plain)}(m.store)" if self.drafting.in_store else "m.store"

    def _written(self, expression: Expr, place: int) -> str:
        match expression:
            case core.Ref(var):
                return var.identifier
            case core.Const(value):
                return self.constant(value)
            case core.Load(slot):
                return f"m.store[{slot}]"
            case core.Close(proc, args):
                parts = [*map(self.variable, proc.captures), *(self._written(arg, place) for arg in args)]
                return f"{self.constant(Closure)}(({self.constant(proc)}, {_listed(parts)}))"
            case core.Prim():
                return self.placed(expression.location, lambda inner: self.primitive(expression, inner), place)

    def primitive(self, prim: core.Prim, place: int) -> str:
        op, args = prim.op, [self._written(arg, place) for arg in prim.args]
        if op.template is None:
            return f"{self.constant(op.function)}({', '.join(args)})"
        if not isinstance(op.template, str):
            return f"({op.template(*args)})"
        fields: list[object] = [*args, *map(self.constant, op.constants)]
        for index, arg in enumerate(prim.args):
            if isinstance(arg, core.Const) and f"{{{index}:d}}" in op.template:
                fields[index] = arg.value
            elif isinstance(arg, core.Const) and ("[" in op.template or " is " in op.template):
                fields[index] = self.named(arg.value)  # Python warns of `1[0]` and `1 is`
        return f"({op.template.format(*fields)})"

    def arguments(self, proc: Proc | None, args: Iterable[Expr], place: int = 0) -> str:
        """The captured variables and then the arguments, each followed by a comma."""
        captured = map(self.variable, proc.captures) if proc else ()
        return _listed([*captured, *(self.expression(arg, place) for arg in args)])

    def runner(self, proc: Proc) -> str:
        """The global that runs a procedure. It starts as a stub that compiles it."""
        if proc is self.proc and BODY in self.lines[0]:
            return "run" if proc.kind == "value" or (proc.underdetermined and proc.loose) else BODY
        name, namespace, exact_keys = f"{self.constant(proc)}_run", self.namespace, self.exact_keys

        def first_call(*args: Any) -> Value:
            run = namespace[name] = compiled(proc, exact_keys).run
            return run(*args)

        namespace[name] = proc.compiled.run if proc.compiled else first_call
        return name

    # Statements

    def block(self, block: Block) -> None:
        for statement in storing.joined(block):
            self.statement(statement)

    def statement(self, statement: Stmt) -> None:
        match statement:
            case core.Assign(target, value):
                self.line(f"{target.identifier if target else '_'} = {self.kept(value)}")
            case core.Update(slot, value, slots) if 0 < slots <= _FEW_SLOTS:
                parts = [self.kept(value) if one == slot else f"m.store[{one}]" for one in range(slots)]
                self.line(f"m.store = ({_listed(parts)})")
            case core.Update(slot, value):
                self.line(f"slots = [*m.store]; slots[{slot}] = {self.kept(value)}; m.store = (*slots,)")
            case core.Fail(error, location):
                self.line(f"{self.placed(location, lambda place: f'm.fail({self.expression(error, place)})')}")
            case core.If():
                self.branches(statement)
            case core.Loop(waiting=Var()):
                self.in_any_order(statement)
            case core.Loop(body):
                self.loop("while True:", body)
            case core.For():
                self.for_loop(statement)
            case core.Yield(gathers, value):
                self.gather(gathers, self.expression(value))
            case core.Break():
                self.leave_loop()
            case core.Return(value):
                self.line(f"return {self.expression(value) if self.proc.kind == 'value' else self.kept(value)}")
            case core.Call(target):
                self.line(f"{target.identifier} = {self.placed(statement.location, lambda p: self.call(statement, p))}")
            case core.Choose(target, certain, site):
                choice = self.placed(site.location, lambda p: f"m.model.choose(m, d, {self.choice(statement, p)})")
                self.line(f"{target.identifier}, {certain.identifier} = {choice}")
            case core.Exit(value):
                self.line(f"raise {self.constant(Exited)}({self.expression(value)})")
            case core.Try():
                self.try_statement(statement)

    def branches(self, statement: core.If, keyword: str = "if") -> None:
        with self.suite(f"{keyword} {self.expression(statement.test)}:"):
            self.block(statement.yes)
        if len(statement.no) == 1 and isinstance(statement.no[0], core.If):
            self.branches(statement.no[0], "elif")
        elif statement.no:
            with self.suite("else:"):
                self.block(statement.no)

    def loop(self, header: str, body: Block, *, is_bounded: bool = False) -> None:
        """Writes a loop that looks at the budget on each pass, or only once if it is bounded and brief."""
        if is_quick := is_bounded and is_brief(body):
            self.line(LOOK_AT_BUDGET)
        with self.suite(header):
            if not is_quick:
                self.line(LOOK_AT_BUDGET)
            self.block(body)

    def in_any_order(self, loop: core.Loop) -> None:
        """Writes a loop that takes its items from the model, and so needs no mask."""
        choice, body = core.one_pass(loop)
        order = f"m.model.in_any_order({self.constant(choice.site)}, {core.items_of(loop).identifier}.items)"
        self.loop(
            f"for {choice.target.identifier} in {self.placed(loop.location, lambda _: order)}:", body, is_bounded=True
        )

    def for_loop(self, loop: core.For) -> None:
        if loop.gathers:
            self.line(f"{loop.gathers.identifier} = []")
        is_check = type(loop.items) is core.Prim and loop.items.op is ops.TO_CHECK
        items = self.kept(loop.items) if is_check else self.expression(loop.items)
        self.loop(f"for {loop.target.identifier} in {items}:", loop.body, is_bounded=is_bounded(loop.items))
        if loop.gathers:
            self.line(f"{loop.gathers.identifier} = {self.constant(loop.collection)}({loop.gathers.identifier})")

    def gather(self, gathers: Var, value: str) -> None:
        self.line(f"{gathers.identifier}.append({value})")

    def leave_loop(self) -> None:
        self.line("break")

    def call(self, call: core.Call, place: int) -> str:
        if isinstance(call.callee, Proc):
            deeper = "d" if call.callee.kind == "helper" else "d + 1"
            args = _listed(
                [*(var.identifier for var in call.callee.captures), *(self.kept(arg, place) for arg in call.args)]
            )
            return f"{self.runner(call.callee)}(m, {deeper}, {args})"
        return f"m.apply(d, {self.dynamic_call(call.callee, call.args, place)})"

    def dynamic_call(self, function: Expr, args: Iterable[Expr], place: int = 0) -> str:
        return f"(*{self.expression(function, place)}, {self.arguments(None, args, place)})"

    def choice(self, choose: core.Choose, place: int = 0) -> str:
        """The site, its source, the inputs of its pattern, and what its test captures."""
        site, source = choose.site, self.expression(choose.source, place)
        inputs, captured = self.arguments(None, choose.inputs, place), self.arguments(site.test, ())
        return f"{self.constant(site)}, {source}, ({inputs}), ({captured})"

    def try_statement(self, statement: core.Try) -> None:
        """Writes a `Try`. The handler follows the `except` clause, which Python counts as two more nested blocks."""
        target, nothing = statement.target.identifier, self.constant(NOTHING)
        self.line(f"{target} = {nothing}")
        with self.suite("try:"):
            self.block(statement.body)
        with self.suite(f"except {self.constant(Exited)} as exited:"):
            self.line(f"{target} = exited.value")
        with self.suite(f"if {target} is not {nothing}:"):
            self.block(statement.handler)
