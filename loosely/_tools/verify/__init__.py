"""Finds the inputs on which a function or an operation fails."""
