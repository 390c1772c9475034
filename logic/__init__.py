"""The language as kanren goals: a choice is a disjunction, a model is a substitution, and backtracking yields them all.

Read expressions.py first, and then patterns.py, binds.py, calls.py, statements.py and types.py. conjunction.py says how
their `await` runs. With unknown values in place of known ones, the same clauses solve: see constraints/.
engine/ finds the same outcomes far faster, from compiled code.
"""
