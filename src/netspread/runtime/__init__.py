"""Machinery that knows nothing of networks: compilation, random numbers, threads, files."""
