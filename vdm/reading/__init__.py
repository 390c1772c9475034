"""From files, as people save them, to specification text."""
