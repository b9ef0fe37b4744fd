"""Theories for models with waiting times."""
