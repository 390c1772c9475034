"""Evaluates VDM-SL specifications in every model."""

import os as _os
import typing as _typing

if not _os.path.isdir(_os.path.join(__path__[0], "vdm")):  # in a checkout, the subpackages stand beside this one
    __path__.append(_os.path.dirname(__path__[0]))

from loosely._results import Choice, Failure, IncompleteError, Outcome, Result
from loosely._spec import Spec, load, loads, matcho
from loosely.bridge.data import VOID, Char, Map, Quote, Record, Token, Tuple
from loosely.vdm.source import SpecError

if _typing.TYPE_CHECKING:
    from loosely.prolog import Graph, GraphViolation
else:

    def __getattr__(name):
        """The graph classes are imported when they are first named, so that they cost other users nothing."""
        if name not in ("Graph", "GraphViolation"):
            raise AttributeError(f"module 'loosely' has no attribute {name!r}")
        from loosely import prolog

        return getattr(prolog, name)


__version__ = "0.1.0"
__all__ = [
    "VOID",
    "Char",
    "Choice",
    "Failure",
    "Graph",
    "GraphViolation",
    "IncompleteError",
    "Map",
    "Outcome",
    "Quote",
    "Record",
    "Result",
    "Spec",
    "SpecError",
    "Token",
    "Tuple",
    "load",
    "loads",
    "matcho",
]
