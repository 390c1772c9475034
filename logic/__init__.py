"""The relational semantics: evaluation and pattern matching as kanren goals, so that search finds every model."""
