"""Evaluates VDM-SL specifications in every model."""

import os as _os

if not _os.path.isdir(_os.path.join(__path__[0], "vdm")):  # in a checkout, the subpackages stand beside this one
    __path__.append(_os.path.dirname(__path__[0]))

__version__ = "0.1.0"

# Each name is imported when it is first used, so a command, or pytest's plug-in, pays only for what it needs.
_HOMES = {
    "_spec": ("Spec", "load", "loads", "matcho"),
    "_tools.diagnose": ("diagnose",),
    "vdm.diagnostics": ("Diagnostic",),
    "_results.outcomes": ("Choice", "Failure", "Outcome"),
    "_results.result": ("Result",),
    "vdm.run.supervisor": ("IncompleteError",),
    "bridge.data": ("VOID", "Char", "Map", "Quote", "Record", "Token", "Tuple"),
    "vdm.source": ("SpecError",),
    "prolog": ("Graph", "GraphViolation"),
}
__all__ = [
    "VOID", "Char", "Choice", "Diagnostic", "Failure", "Graph", "GraphViolation", "IncompleteError", "Map", "Outcome",
    "Quote", "Record", "Result", "Spec", "SpecError", "Token", "Tuple", "diagnose", "load", "loads", "matcho",
]  # fmt: skip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from loosely._results.outcomes import Choice, Failure, Outcome
    from loosely._results.result import Result
    from loosely._spec import Spec, load, loads, matcho
    from loosely._tools.diagnose import diagnose
    from loosely.bridge.data import VOID, Char, Map, Quote, Record, Token, Tuple
    from loosely.prolog import Graph, GraphViolation
    from loosely.vdm.diagnostics import Diagnostic
    from loosely.vdm.run.supervisor import IncompleteError
    from loosely.vdm.source import SpecError
else:

    def __getattr__(name):
        import importlib

        if name in ("bridge", "larsen"):
            return importlib.import_module(f"loosely.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(importlib.import_module(f"loosely.{home}"), name))
        raise AttributeError(f"module 'loosely' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "bridge", "larsen"]
