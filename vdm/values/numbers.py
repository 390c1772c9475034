"""Exact arithmetic. Only irrational results, and fractions with huge denominators, are rounded."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import NoReturn

from loosely.vdm import limits
from loosely.vdm.values import Fault

Number = int | Fraction

_ROUNDED = Context(prec=40, Emax=MAX_EMAX, Emin=MIN_EMIN)
_IRRATIONAL = Context(prec=17, Emax=MAX_EMAX, Emin=MIN_EMIN)
_MOST_DIGITS = int(limits.NUMBER_BITS * math.log10(2))
_DIRECT_BITS = 2000  # Python may be set to refuse `str` of longer integers


def too_many_digits() -> NoReturn:
    raise limits.LimitError(f"a number would have more than {_MOST_DIGITS:,} digits")


def by_zero() -> NoReturn:
    raise Fault("runtime", "division by zero")


def normal(number: Number) -> Number:
    """The number as the run time holds it: an `int` if it is whole, and rounded if its denominator is huge."""
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > limits.NUMBER_BITS:
        too_many_digits()
    if number.denominator.bit_length() > limits.DENOMINATOR_BITS:
        number = Fraction(_decimal(number))
    return number.numerator if number.denominator == 1 else number


def from_float(number: float) -> Number:
    """The shortest decimal that the float stands for, so that `0.1` is one tenth."""
    return normal(Fraction(repr(number)))


def parse(numeral: str) -> Number:
    """The number that a decimal or hexadecimal numeral denotes."""
    if numeral[:2].lower() == "0x":
        return normal(int(numeral, 16))
    digits, _, exponent = numeral.lower().partition("e")
    if len(exponent) > 12 or len(digits) + abs(int(exponent or 0)) > _MOST_DIGITS:
        too_many_digits()
    number = Fraction(Decimal(numeral))
    return number.numerator if number.denominator == 1 else number


def text(number: Number) -> str:
    """A decimal where one is exact, else a quotient."""
    numerator, denominator = number.numerator, number.denominator
    if denominator == 1:
        return str(numerator) if numerator.bit_length() < _DIRECT_BITS else str(Decimal(numerator))
    twos = (denominator & -denominator).bit_length() - 1
    fives = round(math.log(denominator >> twos, 5))
    if 5**fives != denominator >> twos:
        return f"{text(numerator)}/{text(denominator)}"
    places = max(twos, fives)
    digits = text(abs(numerator) * 10**places // denominator).rjust(places + 1, "0")
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def add(a: Number, b: Number) -> Number:
    result = a + b
    return result if type(result) is int else normal(result)


def subtract(a: Number, b: Number) -> Number:
    result = a - b
    return result if type(result) is int else normal(result)


def multiply(a: Number, b: Number) -> Number:
    return normal(a * b)


def divide(a: Number, b: Number) -> Number:
    return normal(Fraction(a, b or by_zero()))


def div(a: int, b: int) -> int:
    """The quotient, rounded towards zero."""
    quotient = abs(a) // abs(b or by_zero())
    return quotient if (a < 0) == (b < 0) else -quotient


def rem(a: int, b: int) -> int:
    return a - b * div(a, b)


def mod(a: int, b: int) -> int:
    return a % (b or by_zero())


def power(base: Number, exponent: Number) -> Number:
    if base == 0:
        return by_zero() if exponent < 0 else int(exponent == 0)
    if type(exponent) is not int:
        return _root_power(base, Fraction(exponent))
    bits = max(math.log2(abs(base.numerator)), math.log2(base.denominator))
    if not bits or abs(exponent) <= limits.NUMBER_BITS / bits:
        return normal(base**exponent if exponent >= 0 else Fraction(base) ** exponent)
    return _approximate_power(base, exponent, _ROUNDED)


def approximate(function: Callable[[float], float], argument: Number) -> Number:
    """What a function on floats gives, as an exact number."""
    try:
        return from_float(function(argument if type(argument) is int else float(argument)))
    except (OverflowError, ValueError, ZeroDivisionError):
        raise Fault("runtime", "the argument or the result is outside the range of floating-point numbers") from None


def _root_power(base: Number, exponent: Fraction) -> Number:
    if base < 0:
        raise Fault("runtime", "a negative number has no real power with a fractional exponent")
    top, bottom = (_whole_root(whole, exponent.denominator) for whole in (base.numerator, base.denominator))
    if top and bottom:
        return power(normal(Fraction(top, bottom)), exponent.numerator)
    try:
        if result := math.pow(base, exponent):
            return from_float(result)
    except (OverflowError, ValueError):
        pass
    return _approximate_power(base, exponent, _IRRATIONAL)


def _approximate_power(base: Number, exponent: Number, precision: Context) -> Number:
    size = abs(math.log10(abs(base.numerator)) - math.log10(base.denominator))
    if max(exponent, -exponent) > _MOST_DIGITS / max(size, 1e-40):
        too_many_digits()
    return normal(Fraction(precision.power(_decimal(base), _decimal(exponent))))


def _whole_root(number: int, degree: int) -> int | None:
    if degree >= number.bit_length():
        return 1 if number == 1 else None
    if degree == 2:
        root = math.isqrt(number)
    elif number.bit_length() > _DIRECT_BITS:
        return None
    else:
        root = 1 << -(-number.bit_length() // degree)
        while (better := ((degree - 1) * root + number // root ** (degree - 1)) // degree) < root:
            root = better
    return root if root**degree == number else None


def _decimal(number: Number) -> Decimal:
    return _ROUNDED.divide(Decimal(number.numerator), Decimal(number.denominator))
