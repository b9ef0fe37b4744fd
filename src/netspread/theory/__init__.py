"""Levels of theory, each derived from the model's transitions."""
