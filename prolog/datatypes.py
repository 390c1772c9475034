"""How literals are written: the value of a text, the text of a value, and the notations that a text is in.

Which literals a property allows is in `rules/literals.pl`.
"""

from __future__ import annotations

import math
import re
from decimal import Decimal

from loosely.prolog.model import Literal, Scalar

XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
SCHEMA = ("https://schema.org/", "http://schema.org/")
PREFIXES = {"xsd": XSD, "rdf": RDF, "rdfs": RDFS, "owl": OWL}

_YEAR, _MONTH, _DAY = r"-?(?:[1-9]\d{3,}|0\d{3})", "(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_LEAP_YEAR = r"-?\d*(?:\d\d(?:0[48]|[2468][048]|[13579][26])|(?:[02468][048]|[13579][26])00)"
_MONTH_DAY = f"(?!02-3|(?:0[469]|11)-31){_MONTH}-{_DAY}"
_DATE = f"(?:{_YEAR}-(?!02-29){_MONTH_DAY}|{_LEAP_YEAR}-02-29)"
_MINUTE = r"(?:[01]\d|2[0-3]):[0-5]\d"
_TIME = rf"(?:{_MINUTE}:[0-5]\d(?:\.\d+)?|24:00:00(?:\.0+)?)"
_ZONE = r"(?:Z|[-+](?:0\d|1[0-4]):[0-5]\d)?"
_DECIMAL = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)"
_NOTATIONS = {
    name: re.compile(pattern, re.ASCII)
    for name, pattern in {
        "integer": r"[-+]?\d+",
        "decimal": _DECIMAL,
        "double": rf"{_DECIMAL}(?:[eE][-+]?\d+)?|[-+]?INF|NaN",
        "boolean": "true|false|1|0",
        "date": _DATE + _ZONE,
        "dateTime": f"{_DATE}T{_TIME}{_ZONE}",
        "time": _TIME + _ZONE,
        "shortTime": f"(?:{_DATE}T)?{_MINUTE}{_ZONE}",  # ISO 8601 needs no seconds
        "duration": r"-?P(?=.)(?:\d+Y)?(?:\d+M)?(?:\d+D)?(?:T(?=.)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?",
        "gYear": _YEAR + _ZONE,
        "gYearMonth": f"{_YEAR}-{_MONTH}{_ZONE}",
        "gMonthDay": f"--{_MONTH_DAY}{_ZONE}",
        "gMonth": f"--{_MONTH}{_ZONE}",
        "gDay": f"---{_DAY}{_ZONE}",
        "hexBinary": "(?:[0-9a-fA-F]{2})*",
    }.items()
}
_INTEGERS = (
    "integer nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger long int short byte "
    "unsignedLong unsignedInt unsignedShort unsignedByte"
)
_OTHERS = (
    "decimal float double boolean date dateTime dateTimeStamp time duration dayTimeDuration yearMonthDuration gYear "
    "gYearMonth gMonthDay gMonth gDay hexBinary base64Binary anyURI string normalizedString token language Name "
    "NCName NMTOKEN"
)
_OF_SCHEMA = {
    "Text": "Text URL CssSelectorType XPathType PronounceableText Quantity Distance Duration Energy Mass",
    "Number": "Number Float",
    "Integer": "Integer",
    "Boolean": "Boolean",
    "Date": "Date DateTime",
    "Time": "Time",
}
KNOWN = {  # by IRI, the atom that the rules use
    **{XSD + name: name for name in f"{_INTEGERS} {_OTHERS}".split()},
    **{RDF + name: name for name in ("langString", "PlainLiteral", "XMLLiteral", "HTML", "JSON")},
    OWL + "real": "real",
    RDFS + "Literal": "literal",
    **{home + name: f"schema{kind}" for home in SCHEMA for kind, names in _OF_SCHEMA.items() for name in names.split()},
}
_WHOLE = {XSD + name for name in _INTEGERS.split()}
_MOST_DIGITS = 4000  # Python converts no more to an integer
_BEYOND_BOUNDS = 2**65


def _plain(text: str) -> str:
    return text.strip(" \t\r\n")


def is_written_as(text: str, notation: str) -> bool:
    return bool(_NOTATIONS[notation].fullmatch(_plain(text)))


def value_of(literal: Literal) -> Scalar:
    """A number or a bool if the literal is a valid one, and else its text."""
    text, datatype, _ = literal
    if datatype in _WHOLE and len(text) < _MOST_DIGITS and is_written_as(text, "integer"):
        return int(text)
    if datatype == XSD + "decimal" and is_written_as(text, "decimal"):
        return float(text)
    if datatype in (XSD + "double", XSD + "float") and is_written_as(text, "double"):
        return float(text)
    if datatype == XSD + "boolean" and is_written_as(text, "boolean"):
        return _plain(text) in ("true", "1")
    return text


def literal_of(value: Scalar) -> Literal:
    """The literal that `value_of` turns back into the value."""
    if isinstance(value, bool):
        return Literal(str(value).lower(), XSD + "boolean")
    if isinstance(value, int):
        return Literal(str(value), XSD + "integer")
    if isinstance(value, float):
        text = repr(value) if math.isfinite(value) else {"inf": "INF", "-inf": "-INF"}.get(repr(value), "NaN")
        return Literal(text, XSD + "double")
    return Literal(str(value))


def without_exponent(value: Scalar) -> str:
    """The text of the value, such that a float is written as a decimal too: `0.00001`, not `1e-05`."""
    text = literal_of(value).text
    return format(Decimal(text), "f") if isinstance(value, float) and "e" in text else text


def datatype_of(literal: Literal) -> str:
    return literal.datatype or (RDF + "langString" if literal.language else XSD + "string")


def spellings(text: str) -> list[str]:
    """The notations that the text is in."""
    text = _plain(text)
    return [name for name, notation in _NOTATIONS.items() if notation.fullmatch(text)]


def whole_number(text: str) -> int | None:
    """The integer that the text writes as a decimal, or one as far beyond the bounds of every datatype."""
    if not is_written_as(text, "decimal"):
        return None
    number = Decimal(_plain(text))
    if number != number.to_integral_value():
        return None
    return int(number if number.copy_abs() < _BEYOND_BOUNDS else Decimal(_BEYOND_BOUNDS).copy_sign(number))
