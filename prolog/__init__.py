"""Typed graphs, with their rules in SWI-Prolog."""
