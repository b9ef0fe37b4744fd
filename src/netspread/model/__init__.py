"""Transitions as data: the language and its catalogue."""
