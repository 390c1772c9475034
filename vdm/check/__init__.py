"""Static types. checker.py is the way in; possible.py says when two types fit."""
