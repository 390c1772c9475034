"""A large value as VDM text that says how it differs from a known one, such as `stock~ ++ {17 |-> 3}`."""

from __future__ import annotations

from loosely.vdm.values import Exact, Map, Record, Value, exact, text, unbranded
from loosely.vdm.values.order import by_structure

_READABLE = 100  # characters; a value no longer than this is written out
_DEEPEST = 8


def in_terms_of(name: str, old: Value, new: Value, width: int, module: str | None = None) -> str | None:
    """Text that gives `new` where `name` is `old`, cut after `width` characters.

    It is `None` if `new` is short, or has too little in common with `old` for that to help.
    """
    found = _Contrast(width, module).change(name, old, new, _DEEPEST)
    return found and (found if len(found) <= width else found[:width] + "...")


def is_large(value: Value) -> bool:
    return len(text.brief(value, _READABLE)) > _READABLE


def _same(a: Value, b: Value) -> bool:
    return Exact((a,)) == (b,)


class _Contrast:
    def __init__(self, width: int, module: str | None) -> None:
        self.width = width
        self.module = module

    def plain(self, value: Value) -> str:
        return text.brief(value, self.width, self.module)

    def part(self, name: str, old: Value, new: Value, depth: int) -> str:
        return self.change(name, old, new, depth - 1) or self.plain(new)

    def change(self, name: str, old: Value, new: Value, depth: int) -> str | None:
        old, new = unbranded(old), unbranded(new)
        if not depth or type(old) is not type(new) or not is_large(new):
            return None
        if _same(old, new):
            return name
        if type(new) is Map:
            return self.of_map(name, old, new, depth)
        if type(new) is frozenset:
            return self.of_set(name, old, new)
        if type(new) is tuple:
            return self.of_sequence(name, old, new, depth)
        return self.of_record(name, old, new, depth) if isinstance(new, Record) and new[0] is old[0] else None

    def maplets(self, name: str, old: Map, new: Map, depth: int) -> str:
        def maplet(key: Value) -> str:
            shown = self.plain(key)
            return f"{shown} |-> {self.part(f'{name}({shown})', old.get(key), new[key], depth)}"

        return "{" + ", ".join(map(maplet, by_structure(new)[: self.width])) + "}"

    def of_map(self, name: str, old: Map, new: Map, depth: int) -> str | None:
        gone = frozenset(key for key in old if key not in new)
        changed = Map({key: item for key, item in new.items() if key not in old or not _same(old[key], item)})
        if not (gone or changed) or len(gone) + sum(key not in old for key in changed) >= len(new):
            return None
        kept = f"{self.plain(gone)} <-: {name}" if gone else name
        return f"{f'({kept})' if gone else kept} ++ {self.maplets(name, old, changed, depth)}" if changed else kept

    def of_set(self, name: str, old: frozenset[Value], new: frozenset[Value]) -> str | None:
        before, after = set(map(exact, old)), set(map(exact, new))
        gone = frozenset(one for one in old if exact(one) not in after)
        added = frozenset(one for one in new if exact(one) not in before)
        if len(gone) + len(added) >= len(new):
            return None
        kept = f"{name} \\ {self.plain(gone)}" if gone else name
        return f"{f'({kept})' if gone else kept} union {self.plain(added)}" if added else kept

    def of_sequence(self, name: str, old: tuple[Value, ...], new: tuple[Value, ...], depth: int) -> str | None:
        if len(old) == len(new):
            changed = Map({at: item for at, item in enumerate(new, 1) if not _same(old[at - 1], item)})
            if len(changed) <= max(len(new) // 2, 1):
                return f"{name} ++ {self.maplets(name, Map(enumerate(old, 1)), changed, depth)}"
        front = _common(old, new)
        back = _common(old[front:][::-1], new[front:][::-1])
        runs = [(0, front), new[front : len(new) - back], (len(old) - back, len(old))]
        kept = front + back
        if 2 * kept <= len(new):  # as in a queue, whose start is then further on in the old one
            start = next((at for at, item in enumerate(old) if _same(item, new[0])), len(old))
            kept = _common(old[start:], new)
            runs = [(start, start + kept), new[kept:], (0, 0)]
        if 2 * kept <= len(new):
            return None
        first, last = (
            "" if start == end else name if end - start == len(old) else f"{name}({start + 1}, ..., {end})"
            for start, end in runs[::2]
        )
        return " ^ ".join(filter(None, [first, self.plain(runs[1]) if runs[1] else "", last]))

    def of_record(self, name: str, old: Record, new: Record, depth: int) -> str | None:
        changed = [
            (field.name, before, after)
            for field, before, after in zip(new[0].fields, old[1:], new[1:], strict=True)
            if not _same(before, after)
        ]
        if not all(field for field, _, _ in changed):
            return None
        parts = [f"{field} |-> {self.part(f'{name}.{field}', a, b, depth)}" for field, a, b in changed]
        return f"mu({name}, {', '.join(parts)})"


def _common(a: tuple[Value, ...], b: tuple[Value, ...]) -> int:
    """The length of the start that they share."""
    return next((at for at, pair in enumerate(zip(a, b, strict=False)) if not _same(*pair)), min(len(a), len(b)))
