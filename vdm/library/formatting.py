"""The text that `IO` prints. Formats are those of Java's `printf`, as far as they apply to VDM values."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from loosely.vdm.values import FALSE, Fault, Map, Value, unbranded
from loosely.vdm.values.text import show

_FIELD = re.compile(
    r"%(?:(?P<position>\d{1,7})\$)?(?P<flags>[-#<+ 0,(]*)(?P<width>\d{0,7})(?:\.(?P<precision>\d{1,7}))?(?P<code>.?)",
    re.DOTALL,
)
_BRACKETED = re.compile(r"(?:mk_token\(|mk_\(|[\[{<])(.*).", re.DOTALL)


def _string(value: Value) -> str | None:
    """The characters of a string, or `None` for any other value."""
    value = unbranded(value)
    if type(value) is not tuple:
        return None
    items = [unbranded(item) for item in value]
    return "".join(items) if all(type(item) is str for item in items) else None


def printed(value: Value) -> str:
    """The text of a value, but a string as it is."""
    return show(value) if (string := _string(value)) is None else string


def formatted(template: str, arguments: Sequence[Value]) -> str:
    """The template with each field, such as `%s` or `%2$-#8s`, filled in."""
    following, index = itertools.count(), -1

    def filled(field: re.Match[str]) -> str:
        nonlocal index
        code, flags = field["code"], field["flags"]
        if code not in ("s", "S", "b", "B", "n", "%") or not set(flags) <= set("-#<"):
            raise Fault("runtime", f"`{field[0]}` in the format is not supported; use `%s`")
        if code in ("n", "%"):
            text = "\n" if code == "n" else "%"
        else:
            if "<" not in flags:
                index = int(field["position"]) - 1 if field["position"] else next(following)
            if not 0 <= index < len(arguments):
                raise Fault("runtime", f"`{field[0]}` in the format has no argument")
            text = _converted(unbranded(arguments[index]), code.lower(), bare="#" in flags)
            text = text[: int(field["precision"] or 0) or None]
        text = text.upper() if code.isupper() else text
        return (text.ljust if "-" in flags else text.rjust)(int(field["width"] or 0))

    return _FIELD.sub(filled, template)


def _converted(value: Value, code: str, *, bare: bool) -> str:
    """The text of an argument. A `bare` one has no quotes or brackets round it, unless it is a map or a record."""
    if code == "b":
        return "false" if value is FALSE or value is None else "true"
    if (string := _string(value)) is not None:
        return string if bare else f'"{string}"'
    if bare and type(value) is str:
        return value
    text = show(value)
    return inside[1] if bare and type(value) is not Map and (inside := _BRACKETED.fullmatch(text)) else text
