"""Simulating reactions among any number of particles on a node."""
