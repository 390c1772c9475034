"""The Python side of the built-in modules. Each function takes the program, and then the VDM arguments.

One that `remembers` takes a `Memory` in between, and gives a new one beside its result. That lives in the store,
so it is part of a model like any other state.
"""

from __future__ import annotations

import functools
import math
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from loosely.vdm import numbers
from loosely.vdm.models import Escape, Probe
from loosely.vdm.source import SpecError
from loosely.vdm.text import show
from loosely.vdm.values import FALSE, TRUE, VOID, Fault, Value, product, quote

if TYPE_CHECKING:
    from loosely.vdm.program import Program

Text = tuple[str, ...]
TABLE: dict[tuple[str, str], tuple[Callable[..., Any], bool]] = {}
_NOT_READ = product(FALSE, None)


class Memory(NamedTuple):
    generator: int | None = None  # `None` until a seed is set
    error: str = ""


def _native(*names: str, remembers: bool = False) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        for name in names:
            module, _, member = name.partition("`")
            TABLE[module, member] = (function, remembers)
        return function

    return register


# MATH


def _on_floats(function: Callable[[float], float], program: Program, argument: numbers.Number) -> numbers.Number:
    return numbers.approximate(function, argument)


for _name, _function in {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp")},
    "ln": math.log,
    "log": math.log10,
    "cot": lambda x: 1 / math.tan(x),
}.items():
    _native(f"MATH`{_name}")(functools.partial(_on_floats, _function))


@_native("MATH`pi_f")
def _pi(program: Program) -> numbers.Number:
    return numbers.from_float(math.pi)


@_native("MATH`fac")
def _factorial(program: Program, n: int) -> numbers.Number:
    return numbers.too_large() if n > 100_000 else numbers.normal(math.factorial(n))


# The 48-bit linear congruential generator that java.util.Random documents, so a seed gives what it does elsewhere.
_MULTIPLIER, _INCREMENT, _MASK = 0x5DEECE66D, 11, (1 << 48) - 1


@_native("MATH`srand2", remembers=True)
def _seed(program: Program, memory: Memory | None, seed: int) -> tuple[int, Memory]:
    return seed, (memory or Memory())._replace(generator=None if seed == -1 else (seed ^ _MULTIPLIER) & _MASK)


@_native("MATH`rand", remembers=True)
def _random(program: Program, memory: Memory | None, bound: int) -> tuple[int, Memory | None]:
    """Until a seed is set, it gives its argument."""
    if memory is None or memory.generator is None or not bound:
        return bound, memory
    generator, drawn = memory.generator, 0
    for _ in range(2):
        generator = (generator * _MULTIPLIER + _INCREMENT) & _MASK
        drawn = (drawn << 32) + (generator >> 16) - (generator >> 47 << 32)
    return abs(drawn) % abs(bound), memory._replace(generator=generator)


# Text


@_native("VDMUtil`val2seq_of_char")
def _to_text(program: Program, value: Value) -> Text:
    return tuple(show(value))


@_native("VDMUtil`seq_of_char2val_")
def _from_text(program: Program, text: Text | str) -> Value:
    """`mk_(true, value)` if the text is an expression that has one value and uses no state."""
    machine = program.machine()
    saved = machine.model, machine.output
    machine.model, machine.output = Probe(), False
    try:
        entry = program.entry_for(
            node := program.parse("".join(text)), 0, lambda cx: cx._replace(access="none").value(node)
        )
        store, machine.store = machine.store, (None,) * machine.slots
        try:
            return product(TRUE, machine.apply(0, (entry,))[1])
        finally:
            machine.store = store
    except (SpecError, Fault, Escape):
        return _NOT_READ
    finally:
        machine.model, machine.output = saved


def _printed(value: Value) -> str:
    """A string prints without its quotes."""
    is_string = type(value) is tuple and all(type(item) is str for item in value)
    return "".join(value) if is_string else show(value)


# Output. It happens only in a run of one model; in a search these succeed and do nothing.


def _write(program: Program, text: str, file: Text = (), mode: Value = None) -> str:
    """The error, if any."""
    if not program.machine().output:
        return ""
    try:
        if file:
            with open("".join(file), "a" if mode is quote("append") else "w", encoding="utf-8") as stream:
                stream.write(text)
        else:
            sys.stdout.write(text)
    except (OSError, ValueError) as error:
        return str(error)
    return ""


def _reported(memory: Memory | None, error: str, result: Value, failure: Value = FALSE) -> tuple[Value, Memory | None]:
    return (failure, (memory or Memory())._replace(error=error)) if error else (result, memory)


@_native("IO`print")
def _print(program: Program, value: Value) -> Value:
    _write(program, _printed(value))
    return VOID


@_native("IO`println")
def _print_line(program: Program, value: Value) -> Value:
    _write(program, _printed(value) + "\n")
    return VOID


@_native("IO`printf")
def _print_formatted(program: Program, template: Text, arguments: tuple[Value, ...]) -> Value:
    """Takes `%s`, with an optional position and width as in `%2$-8s`, and `%n` and `%%`."""
    following = iter(range(len(arguments) + 1))

    def field(match: re.Match[str]) -> str:
        position, left, width, precision, code = match.groups()
        if code in ("n", "%"):
            return "\n" if code == "n" else "%"
        index = int(position) - 1 if position else next(following)
        if code != "s" or not 0 <= index < len(arguments):
            problem = "has no argument" if code == "s" else "is not supported; use `%s`"
            raise Fault("runtime", f"`{match[0]}` in the format {problem}")
        text = _printed(arguments[index])[: int(precision) if precision else None]
        return text.ljust(int(width or 0)) if left else text.rjust(int(width or 0))

    _write(program, re.sub(r"%(?:(\d{1,4})\$)?(-?)(\d{0,4})(?:\.(\d{1,4}))?(.?)", field, "".join(template)))
    return VOID


@_native("IO`writeval")
def _write_value(program: Program, value: Value) -> Value:
    return FALSE if _write(program, show(value) + "\n") else TRUE


@_native("IO`fwriteval", remembers=True)
def _write_value_to(program: Program, memory: Memory | None, file: Text, value: Value, mode: Value) -> Value:
    return _reported(memory, _write(program, show(value, program.default.name), file, mode), TRUE)


@_native("IO`fecho", remembers=True)
def _echo(program: Program, memory: Memory | None, file: Text, text: Text, mode: Value) -> Value:
    return _reported(memory, _write(program, "".join(text), file, mode), TRUE)


@_native("CSV`fwriteval", remembers=True)
def _write_row(program: Program, memory: Memory | None, file: Text, cells: tuple[Value, ...], mode: Value) -> Value:
    row = ",".join(show(cell, program.default.name) for cell in cells)
    return _reported(memory, _write(program, row + "\n", file, mode), TRUE)


@_native("IO`ferror", "CSV`ferror", remembers=True)
def _last_error(program: Program, memory: Memory | None) -> tuple[Text, Memory | None]:
    return (tuple(memory.error), memory._replace(error="")) if memory else ((), None)


# Input


def _read(file: Text) -> tuple[str, str]:
    """The file's text, and the error if there is one."""
    from loosely.vdm.reading.files import read_text

    try:
        return read_text("".join(file)), ""
    except SpecError as error:
        return "", str(error)


@_native("IO`readAny", remembers=True)
def _read_value(program: Program, memory: Memory | None, file: Text) -> Value:
    text, error = _read(file)
    result = _NOT_READ if error else _from_text(program, text)
    return _reported(memory, error or ("the file holds no value" if result is _NOT_READ else ""), result, _NOT_READ)


def _rows(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip()]


@_native("CSV`readAny", remembers=True)
def _read_row(program: Program, memory: Memory | None, file: Text, number: int) -> Value:
    """A row is VDM values with commas between them."""
    text, error = _read(file)
    rows = _rows(text)
    if error or not 1 <= number <= len(rows):
        return _reported(memory, error or f"the file has no line {number}", None, _NOT_READ)
    result = _from_text(program, f"[{rows[number - 1]}]")
    return _reported(memory, f"line {number} is no list of values" if result is _NOT_READ else "", result, _NOT_READ)


@_native("CSV`flinecount", remembers=True)
def _count_rows(program: Program, memory: Memory | None, file: Text) -> Value:
    text, error = _read(file)
    return _reported(memory, error, product(TRUE, len(_rows(text))), _NOT_READ)
