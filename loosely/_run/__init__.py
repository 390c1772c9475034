"""Runs calls on a loaded specification. Every tool starts from the `Session` here."""
