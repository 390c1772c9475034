"""Typed graphs, with their rules in SWI-Prolog."""

from loosely.prolog.graph import Graph
from loosely.prolog.model import GraphViolation

__all__ = ["Graph", "GraphViolation"]
