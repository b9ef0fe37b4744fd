"""Theories of two-state models that follow the counts around a node."""
