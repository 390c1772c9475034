"""Lists the values of a type that a search must try, within the bounds that its predicate states."""
