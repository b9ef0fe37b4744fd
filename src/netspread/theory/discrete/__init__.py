"""Theory in discrete time: the mean-field maps and the exact chain."""
