"""Mean-field results that have a formula. They share no code with the general solvers."""
