"""The relational semantics, which finds the outcomes of every model at once, and the kanren terms that it uses."""
