"""Explores the states that a specification can reach. tool.py is the way in, and search.py has the method."""
