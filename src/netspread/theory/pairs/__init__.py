"""The pair approximation on the nodes and edges of a given network."""
