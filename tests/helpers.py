import loosely
from loosely._run.settings import Settings
from loosely._tools.compare import gist
from loosely._tools.evaluate import evaluate
from loosely.vdm.check import diagnosis
from loosely.vdm.reading import files
from loosely.vdm.run.supervisor import supervised
from loosely.vdm.values.text import show

PICK = "functions pick: set of int -> int  pick(s) == let x in set s in x;"
ORDER = """
functions
  order: set of nat -> seq of nat
  order(s) == if s = {} then [] else let x in set s in [x] ^ order(s \\ {x});
"""


def session_of(spec):
    return spec._session


def evaluate_with(spec, expression, **settings):
    """The result under settings that users cannot give."""
    return evaluate(session_of(spec), expression, None, Settings(**settings))


def outcomes(text, expression, **options):
    """The text of each value and the kind of each failure, on which the three semantics must agree."""
    spec = loosely.loads(text, **options)
    result = spec.evaluate(expression)
    assert result.complete
    assert spec.evaluate(expression, semantics="imperative").outcomes == result.outcomes
    assert gist(spec.evaluate(expression, semantics="reference")) == gist(result)
    return [outcome.error.kind if outcome.error else outcome.text for outcome in result.outcomes]


def diagnosed(text, release=None):
    return supervised(lambda: diagnosis.of_sources([files.from_text("a.vdmsl", text)], release))


def assert_like_the_reference(spec, expression, result):
    """The same values and states, and the same kinds of failure. The reference words those in its own way."""
    reference = spec.evaluate(expression, semantics="reference")
    assert (result.complete, reference.complete) == (True, True)
    ours, theirs = (
        {one.error.kind if one.error else (one.text, *map(show, one._states.values())) for one in found.outcomes}
        for found in (result, reference)
    )
    assert ours == theirs
