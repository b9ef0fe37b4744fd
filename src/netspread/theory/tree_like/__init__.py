"""Edge-based theory and message passing: one set of equations, under two kinds of wiring."""
