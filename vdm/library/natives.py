"""The Python side of the built-in modules. Each function takes the host, and then the VDM arguments.

One that `remembers` takes a `Memory` in between, and gives a new one beside its result. That lives in the store,
so it is part of a model like any other state.
"""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, Protocol

from loosely.vdm.core import Proc
from loosely.vdm.library.formatting import formatted, printed
from loosely.vdm.run import imperative
from loosely.vdm.run.machine import Machine
from loosely.vdm.run.models import Escape
from loosely.vdm.source import SpecError
from loosely.vdm.syntax import nodes
from loosely.vdm.syntax.tree import Node
from loosely.vdm.values import FALSE, TRUE, VOID, Fault, Value, numbers, product, quote
from loosely.vdm.values.text import show

Text = tuple[str, ...]
TABLE: dict[tuple[str, str], tuple[Callable[..., Any], bool]] = {}
_NOT_READ = product(FALSE, None)


class Host(Protocol):
    """What these functions need of the program that runs them."""

    @property
    def module_name(self) -> str: ...
    def machine(self) -> Machine: ...
    def parse(self, text: str) -> Node: ...
    def stateless_entry(self, node: Node) -> Proc: ...


class Memory(NamedTuple):
    generator: int | None = None  # `None` until a seed is set
    io_error: str = ""
    csv_error: str = ""


def _native(*names: str, remembers: bool = False) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        for name in names:
            module, _, member = name.partition("`")
            TABLE[module, member] = (function, remembers)
        return function

    return register


# MATH


def _on_floats(function: Callable[[float], float], host: Host, argument: numbers.Number) -> numbers.Number:
    return numbers.approximate(function, argument)


for _name, _function in {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp")},
    "ln": math.log,
    "log": math.log10,
    "cot": lambda x: 1 / math.tan(x),
}.items():
    _native(f"MATH`{_name}")(functools.partial(_on_floats, _function))


@_native("MATH`pi_f")
def _pi(host: Host) -> numbers.Number:
    return numbers.from_float(math.pi)


@_native("MATH`fac")
def _factorial(host: Host, n: int) -> numbers.Number:
    return numbers.too_many_digits() if n > 100_000 else numbers.normal(math.factorial(n))


# The 48-bit linear congruential generator that java.util.Random documents, so a seed gives what it does elsewhere.
_MULTIPLIER, _INCREMENT, _MASK = 0x5DEECE66D, 11, (1 << 48) - 1


@_native("MATH`srand2", remembers=True)
def _seed(host: Host, memory: Memory | None, seed: int) -> tuple[int, Memory]:
    return seed, (memory or Memory())._replace(generator=None if seed == -1 else (seed ^ _MULTIPLIER) & _MASK)


@_native("MATH`rand", remembers=True)
def _random(host: Host, memory: Memory | None, bound: int) -> tuple[int, Memory | None]:
    """A number below the bound, and the new memory. Until a seed is set, it gives the bound itself."""
    if memory is None or memory.generator is None or not bound:
        return bound, memory
    generator, drawn = memory.generator, 0
    for _ in range(2):
        generator = (generator * _MULTIPLIER + _INCREMENT) & _MASK
        drawn = (drawn << 32) + (generator >> 16) - (generator >> 47 << 32)
    return abs(drawn) % abs(bound), memory._replace(generator=generator)


# Text


@_native("VDMUtil`val2seq_of_char")
def _to_text(host: Host, value: Value) -> Text:
    return tuple(show(value))


class _Unreadable(Exception):
    """Why a text gives no value."""


def _parsed(host: Host, text: str) -> Node:
    try:
        return host.parse(text)
    except SpecError as error:
        raise _Unreadable(error.message) from None


def _value_of(host: Host, node: Node) -> Value:
    """The value of an expression that has just one and uses no state."""
    try:
        return imperative.aside(host.machine(), (host.stateless_entry(node),))[1]
    except (SpecError, Fault) as error:
        raise _Unreadable(error.message) from None
    except Escape:
        raise _Unreadable("the expression is loose") from None


def _value_in(host: Host, text: str) -> Value:
    """The value that a text holds, with or without a semicolon after it."""
    return _value_of(host, _parsed(host, text.rstrip().removesuffix(";")))


@_native("VDMUtil`seq_of_char2val_")
def _from_text(host: Host, text: Text) -> Value:
    try:
        return product(TRUE, _value_in(host, "".join(text)))
    except _Unreadable:
        return _NOT_READ


# Output. It happens only in a run of one model; in a search these succeed and do nothing.


def _write(host: Host, text: str, file: Text = (), mode: Value = None) -> str:
    """The error, if any."""
    if not host.machine().output:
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


def _reported(memory: Memory | None, **error: Any) -> tuple[Value, Memory | None]:
    """Whether there is no error, and the memory with the error if there is one."""
    return (FALSE, (memory or Memory())._replace(**error)) if any(error.values()) else (TRUE, memory)


@_native("IO`print")
def _print(host: Host, value: Value) -> Value:
    _write(host, printed(value))
    return VOID


@_native("IO`println")
def _print_line(host: Host, value: Value) -> Value:
    _write(host, printed(value) + "\n")
    return VOID


@_native("IO`printf")
def _print_formatted(host: Host, template: Text, arguments: tuple[Value, ...]) -> Value:
    _write(host, formatted("".join(template), arguments))
    return VOID


@_native("IO`writeval")
def _write_value(host: Host, value: Value) -> Value:
    return FALSE if _write(host, show(value)) else TRUE


@_native("IO`fwriteval", remembers=True)
def _write_value_to(host: Host, memory: Memory | None, file: Text, value: Value, mode: Value) -> Value:
    return _reported(memory, io_error=_write(host, show(value, host.module_name), file, mode))


@_native("IO`fecho", remembers=True)
def _echo(host: Host, memory: Memory | None, file: Text, text: Text, mode: Value) -> Value:
    return _reported(memory, io_error=_write(host, "".join(text), file, mode))


@_native("CSV`fwriteval", remembers=True)
def _write_row(host: Host, memory: Memory | None, file: Text, cells: tuple[Value, ...], mode: Value) -> Value:
    row = ",".join(show(cell, host.module_name) for cell in cells)
    return _reported(memory, csv_error=_write(host, row + "\n", file, mode))


@_native("IO`ferror", remembers=True)
def _take_io_error(host: Host, memory: Memory | None) -> tuple[Text, Memory | None]:
    return (tuple(memory.io_error), memory._replace(io_error="")) if memory else ((), None)


@_native("CSV`ferror", remembers=True)
def _last_csv_error(host: Host, memory: Memory | None) -> tuple[Text, Memory | None]:
    return tuple(memory.csv_error) if memory else (), memory


# Input


def _read(file: Text) -> str:
    from loosely.vdm.reading.files import read_text

    try:
        return read_text("".join(file))
    except SpecError as error:
        raise _Unreadable(error.message) from None


def _lines(file: Text) -> list[str]:
    """Every line of the file, blank or not."""
    text = _read(file)
    return text.removesuffix("\n").split("\n") if text else []


def _row(host: Host, file: Text, number: int) -> Value:
    """The values on a line, which has commas between them and may have one at its end."""
    lines = _lines(file)
    if not 1 <= number <= len(lines):
        raise _Unreadable("there is no such line")
    line = lines[number - 1].strip()
    node = _parsed(host, f"[{line.removesuffix(',') or line}\n]")
    if not isinstance(node, nodes.SeqEnumeration):
        raise _Unreadable("this is no list of values")
    return _value_of(host, node)


def _attempt(memory: Memory | None, field: str, place: str, read: Callable[[], Value]) -> tuple[Value, Memory | None]:
    """`mk_(true, value)`, or else `mk_(false, nil)` with the reason in that field of the memory."""
    try:
        return product(TRUE, read()), memory
    except _Unreadable as error:
        return _NOT_READ, _reported(memory, **{field: f"{place}: {error}"})[1]


def _of_another_type() -> NoReturn:
    raise _Unreadable("the value is not of the type that was asked for")


@_native("IO`readAny", remembers=True)
def _read_value(host: Host, memory: Memory | None, file: Text) -> Value:
    return _attempt(memory, "io_error", "".join(file), lambda: _value_in(host, _read(file)))


@_native("IO`wrongType", remembers=True)
def _refuse_value(host: Host, memory: Memory | None, file: Text) -> Value:
    return _attempt(memory, "io_error", "".join(file), _of_another_type)


@_native("CSV`readAny", remembers=True)
def _read_row(host: Host, memory: Memory | None, file: Text, number: int) -> Value:
    return _attempt(memory, "csv_error", f"{''.join(file)}:{show(number)}", lambda: _row(host, file, number))


@_native("CSV`wrongType", remembers=True)
def _refuse_row(host: Host, memory: Memory | None, file: Text, number: int) -> Value:
    return _attempt(memory, "csv_error", f"{''.join(file)}:{number}", _of_another_type)


@_native("CSV`flinecount", remembers=True)
def _count_lines(host: Host, memory: Memory | None, file: Text) -> Value:
    return _attempt(memory, "csv_error", "".join(file), lambda: len(_lines(file)))
