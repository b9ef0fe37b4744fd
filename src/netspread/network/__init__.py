"""Graphs in compressed rows, their generators, statistics and file formats."""
