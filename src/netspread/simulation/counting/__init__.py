"""The engine for two states whose rates depend on neighbour counts."""
