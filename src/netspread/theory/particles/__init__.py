"""Mass-action theory for any number of particles on a node."""
