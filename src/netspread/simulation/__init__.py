"""Exact engines: the only place that samples a model."""
