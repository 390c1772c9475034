"""Compares the semantics on an expression for which Larsen's published algorithm loses a model."""

import loosely

comparison = loosely.loads("").compare("cases (let x in set {1, 2} in x): n -> n, others -> 0 end")
print(comparison)
