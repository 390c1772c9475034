"""Keys of sets and maps that can be equal and yet differ."""

from __future__ import annotations

from collections.abc import Container, Iterable

from loosely.vdm.values import COMPOUND, Branded, CustomEqualityRecord, Map, Value, has_custom_equality


def has_clauses(keys: Iterable[Value]) -> bool:
    """Whether any of the keys is, or holds, a branded value or a record with an `eq` clause."""
    for key in keys:
        if (kind := type(key)) in COMPOUND:
            if kind is Branded or (kind is CustomEqualityRecord and key[0].equal):
                return True
            if has_clauses(key.items() if kind is Map else key):
                return True
    return False


class _Probe:
    """Stands for a key in a look-up, and keeps the one that it is found equal to."""

    __slots__ = ("key",)

    def __init__(self, key: Value) -> None:
        self.key = key

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        if is_equal := bool(other == self.key):
            self.key = other
        return is_equal


def stored_key(table: Container[Value], key: Value) -> Value:
    """The table's own key that equals this one, which has no clauses. If it has none, this one."""
    if type(key) is int or not has_custom_equality((key,)):
        return key
    probe = _Probe(key)
    return probe.key if probe in table else key
