"""What a search of one definition finds, as plain data that can travel between processes."""

from __future__ import annotations

from typing import NamedTuple

OTHER_MODEL, CONTRACT, UNGUARDED = range(3)  # the ranks of findings, in the order of a report
PROMISES = ("post", "measure", "diverges")  # the kinds of failure that break a contract, pre-condition or not


class Place(NamedTuple):
    file: str
    offset: int


class Found(NamedTuple):
    """A call of the `definition` that fails. The `culprit` is to blame for it, at the `place`."""

    definition: str
    call: str
    states: tuple[str, ...]
    token: str
    ordinary: bool
    culprit: str
    kind: str
    place: Place
    message: str
    rank: int
    details: tuple[str, ...]  # the values, the calls and the choices around it
    choices: tuple[tuple[Place, str], ...]  # that lead to it, each with what it names
    mark: str  # the text at the place


class Varying(NamedTuple):
    """A call with several outcomes, and some of its values. With just one, it is the final state that varies."""

    call: str
    states: tuple[str, ...]
    values: tuple[str, ...]


class Broken(NamedTuple):
    """A call of a type's invariant that fails, where it should be true or false."""

    call: str
    place: Place
    message: str


class Checked(NamedTuple):
    definition: str
    status: str
    inputs: int = 0
    findings: tuple[Found, ...] = ()
    varies: Varying | None = None
    reason: str | None = None
    stopped: str | None = None  # why the search ended before its count of inputs
    seconds: float = 0.0
    invariants: tuple[Broken, ...] = ()
