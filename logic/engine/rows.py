"""Rows: the distinct values that the live variables have at one place, in any model.

Many models share a row. It is kept with the *derivation* of just one of them, which is enough to replay it.
"""

from __future__ import annotations

from typing import Any, Final, TypeAlias

from loosely.vdm.values import Value

Row = tuple[Value, ...]
Seen = int  # the loose calls that any path to the row has touched, a bit for each
Tag = Any  # what happened last: a `Site`, a `Subgoal`, `ANY_ORDER`, `EARLIER`, or `None` for nothing that matters
Event = Any  # the alternative that was taken at the site, or the derivation within the subgoal
# Its second item is the derivation up to that event. It is a plain tuple, since compiled code makes one for each row.
Derivation: TypeAlias = tuple[Seen, "Derivation | None", Tag, Event]
Rows = dict[Row, Derivation]

SEEN: Final = 0  # its place in a derivation
START: Derivation = (0, None, None, None)
ANY_ORDER = object()  # the event is a number of choices, none of which matters
EARLIER = object()  # the event is the derivation of another evaluation; only its function calls carry over


def widen(rows: Rows, row: Row, seen: Seen) -> None:
    """Adds to what the row has seen, for another path that has reached it."""
    derivation = rows[row]
    if seen & ~derivation[SEEN]:
        rows[row] = (derivation[SEEN] | seen, *derivation[1:])


def merge(rows: Rows, more: Rows) -> None:
    """Adds the further rows. One that is already there keeps its derivation."""
    for row, derivation in more.items():
        if rows.setdefault(row, derivation) is not derivation and derivation[SEEN]:
            widen(rows, row, derivation[SEEN])
