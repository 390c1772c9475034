"""What the generators share: a text is written by picking among options, and shrinks towards the first of each."""

import functools
from typing import NamedTuple

from hypothesis import Phase
from hypothesis import strategies as st

UNSHRUNK = {"phases": [Phase.generate], "report_multiple_bugs": False}  # settings for a failure that is expected
_between = functools.cache(st.integers)


class Program(NamedTuple):
    text: str
    expression: str

    def _repr_pretty_(self, printer, _cycle):
        printer.text(f'Program("""\n{self.text.strip()}\n""", "{self.expression}")'.replace("\\", "\\\\"))


@st.composite
def _whole(draw, write):
    """What `write` gives. The shrinker takes its draws as one piece, to drop or to put in the place of another."""
    return write(draw)


class Writer:
    def __init__(self, draw):
        self.draw = draw

    def number(self, least, most):
        return self.draw(_between(least, most))

    def one_in(self, count):
        """True about once in `count` times. It shrinks to false."""
        return self.number(1, count) == count

    def pick(self, *options):
        """One of the options or, if that is a function, what it gives."""
        option = options[self.number(0, len(options) - 1)]
        return option() if callable(option) else option

    def phrase(self, *options):
        """As `pick`, for a phrase that may hold others, and shrink to one of them."""
        return self.draw(_whole(lambda _: self.pick(*options)))

    def several(self, write, least, most):
        return self.draw(st.lists(_whole(lambda _: write()), min_size=least, max_size=most))

    @classmethod
    def strategy(cls, write):
        """The strategy for what `write` makes with a new writer."""
        return _whole(lambda draw: write(cls(draw)))
