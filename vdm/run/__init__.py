"""Runs the core: code generation, the machine and its supervisor, models, and the imperative semantics."""
