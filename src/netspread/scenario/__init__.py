"""A model set on a network: rates, initial states and times, for simulation and theory."""
