"""Type checks of drafts, which look only at what is new since the same check was passed.

A draft's `news` ends in `[type, holders]`. For an `inmap`, `holders` gives each item the keys that have had it in any
version that was checked. It only grows, so all those versions share it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from loosely.vdm.values import Value, operators
from loosely.vdm.values.drafts import Draft, DraftMap, plain

Holders = dict[Value, set[Value]]


def _news(draft: Draft) -> tuple[Collection[Value], object, Holders | None]:
    """The keys that have changed since the last check, with its type and its holders."""
    keys, news = set(), draft.news
    while type(news) is tuple:
        key, news = news
        keys.add(key)
    return (keys, news[0], news[1]) if news else ((), None, None)


def to_check(whole: Value, type_: object) -> Iterable[Value]:
    """What a check of the type goes through."""
    if isinstance(whole, Draft):
        keys, passed, _ = _news(whole)
        if passed == type_:
            return whole.at_keys(keys)
    return operators.to_check(plain(whole), type_)


def checked(whole: Value, type_: object, is_inmap: bool) -> None:
    """Notes that the value has passed the check: for an `inmap`, also `is_injective`."""
    if not isinstance(whole, Draft):
        return
    holders = None
    if is_inmap and (holders := _news(whole)[2]) is None:
        holders = {item: {key} for key, item in whole.plain().items()}
    whole.news = [type_, holders]


def is_injective(mapping: Value) -> bool:
    keys, _, holders = _news(mapping) if type(mapping) is DraftMap else ((), None, None)
    if holders is None:
        return operators.is_injective(plain(mapping))
    for key in keys:
        if key in mapping:
            others = holders.setdefault(item := plain(mapping[key]), set())
            others.add(key)
            if len(others) > 1 and sum(one in mapping and plain(mapping[one]) == item for one in others) > 1:
                return False
    return True
