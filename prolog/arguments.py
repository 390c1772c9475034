"""Checks on the Python types of what callers and files give, made before any of it reaches Prolog."""

from __future__ import annotations

import json
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from loosely.prolog.model import DIRECTIONS, FLAGS, Attribute, Constraint, Scalar, Terminal

PARAMETERS: dict[str, tuple[str, ...]] = {
    "AnyOf": ("terminal", "types"),
    "ArcConformance": (),
    "ArityEquals": ("n",),
    "ArityGreaterThan": ("n",),
    "ArityLessThan": ("n",),
    "ConfinedToGraph": (),
    "Directed": (),
    "NoArcBtwnArcs": (),
    "NoConstAttrOverrides": (),
    "NoDanglingTerminals": (),
    "NoSelfReference": (),
    "Upward": (),
}


def text(value: object, what: str = "a name") -> str:
    if not isinstance(value, str):
        raise TypeError(f"{what} must be text, not {value!r:.60}")
    return str.__str__(value)


def integer(value: object, what: str, least: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{what} must be an integer, not {value!r:.60}")
    if least is not None and int(value) < least:
        raise ValueError(f"{what} must be at least {least}, not {value}")
    return int(value)


def items(value: object, what: str) -> list[Any]:
    if isinstance(value, (str, bytes, Mapping)) or not isinstance(value, Iterable):
        raise TypeError(f"{what} must be a list, not {value!r:.60}")
    return list(value)


def scalar(value: object) -> Scalar:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, (str, float)):
        return text(value) if isinstance(value, str) else float(value)
    raise TypeError(f"a value must be text, an int, a float, a bool or None, not {value!r:.60}")


def is_json(value: object) -> bool:
    """Whether the value comes back from JSON as it went in."""
    try:
        return bool(json.loads(json.dumps(value)) == value)
    except (TypeError, ValueError, RecursionError):
        return False


def terminals(pairs: object) -> tuple[Terminal, ...]:
    return tuple(map(_terminal, items(pairs, "terminals")))


def _terminal(pair: object) -> Terminal:
    if not isinstance(pair, (tuple, list)) or len(pair) != 2:
        raise TypeError(f"a terminal must be a pair of an anchor (or None) and a direction, not {pair!r:.60}")
    anchor, direction = pair
    if direction not in DIRECTIONS:
        raise ValueError(f"a direction must be one of {', '.join(DIRECTIONS)}, not {direction!r:.60}")
    return Terminal(None if anchor is None else text(anchor, "an anchor"), text(direction))


def attribute(value: object, priority: object = 0, flags: object = ()) -> Attribute:
    given = [flags] if isinstance(flags, str) else items(flags, "flags")
    if unknown := [flag for flag in given if flag not in FLAGS]:
        raise ValueError(f"a flag must be {' or '.join(FLAGS)}, not {unknown[0]!r:.60}")
    return Attribute(scalar(value), integer(priority, "a priority"), tuple(flag for flag in FLAGS if flag in given))


def constraint(validator: object, given: Mapping[str, Any]) -> Constraint:
    name = text(validator, "a validator")
    if name not in PARAMETERS:
        if not is_json(dict(given)):
            raise TypeError(
                f"the arguments of {name} are saved with the graph, so must be JSON data (lists, not tuples)"
            )
        return Constraint(name, dict(given))
    if set(given) != set(PARAMETERS[name]):
        wanted = " and ".join(PARAMETERS[name]) or "no arguments"
        raise TypeError(f"{name} takes {wanted}, but was given {', '.join(given) or 'none'}")
    if name != "AnyOf":
        return Constraint(name, {key: integer(value, key, 0) for key, value in given.items()})
    types = sorted({text(type, "a type") for type in items(given["types"], "types")})
    if not types:
        raise ValueError("AnyOf needs at least one type")
    return Constraint(name, {"terminal": integer(given["terminal"], "terminal", 1), "types": types})
