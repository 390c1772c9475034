"""Hypothesis tests a Python implementation against its specification. Run it with `pytest`.

The specification allows any free ticket, so comparing with one run of it would be wrong.
"""

from hypothesis import given, settings
from hypothesis import strategies as st


class Cloakroom:
    """Reuses the ticket that came back last."""

    def __init__(self):
        self.free = [1, 2, 3, 4]

    def issue(self):
        return self.free.pop() if self.free else None

    def take_back(self, ticket):
        known = ticket not in self.free
        if known:
            self.free.append(ticket)
        return known


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.none() | st.integers(1, 4)))
def test_it_does_what_the_specification_allows(vdm, visits):
    room, watch = Cloakroom(), vdm("../tickets.vdmsl").observer()
    for ticket in visits:
        if ticket is None:
            watch.see("Issue()", room.issue())
        else:
            watch.see("Return(t)", room.take_back(ticket), {"t": ticket})
