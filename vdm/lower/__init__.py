"""From the syntax tree to the core: names are resolved and every check is made explicit."""
