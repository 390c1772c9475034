"""From the resolved tree to the core, in which every check is explicit. entries.py is the way in."""
