"""Evaluates VDM-SL specifications in every model."""

import os as _os

if not _os.path.isdir(_os.path.join(__path__[0], "vdm")):  # in a checkout, the subpackages stand beside this one
    __path__.append(_os.path.dirname(__path__[0]))

from loosely._results import Choice, Failure, IncompleteError, Outcome, Result
from loosely._spec import Spec, load, loads, matcho
from loosely.bridge.data import VOID, Char, Map, Quote, Record, Token, Tuple
from loosely.vdm.source import SpecError

__version__ = "0.1.0"
__all__ = [
    "VOID",
    "Char",
    "Choice",
    "Failure",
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
