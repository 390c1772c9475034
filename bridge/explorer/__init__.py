"""Tries every sequence of operations on a linked structure and on its abstract one, shortest sequences first."""

from loosely.bridge.explorer.search import Exploration, explore

__all__ = ["Exploration", "explore"]
