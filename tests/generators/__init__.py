"""Hypothesis strategies for specifications. All that they write is well-typed in VDM's "possible" sense."""
