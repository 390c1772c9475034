"""Finds what each name in a syntax tree means. specification.py is the way in, and tables.py is what it gives."""
