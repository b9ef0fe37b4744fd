"""What every generator shares: size limits and random numbers."""

import os
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, whole_number
from netspread.network.assemble import MAX_NODES
from netspread.runtime.seeds import stream_key

MAX_EDGES = 500_000_000

# Kernels return to Python after about this many steps, so that Ctrl-C is heard.
STEPS_PER_CALL = 1 << 22


def node_count(n: Any, least: int = 1, name: str = "n") -> int:
    return whole_number(name, n, least=least, most=MAX_NODES)


def check_size(n_nodes: int, n_edges: float, bytes_per_edge: int = 56) -> None:
    """Refuse a network past the limits, or one whose building cannot fit in memory."""
    for count, limit, noun in ((n_nodes, MAX_NODES, "nodes"), (n_edges, MAX_EDGES, "edges")):
        if count > limit:
            raise NetspreadError(
                f"This network would have {round(count):,} {noun}; the limit is {limit:,}."
            )
    needed = 16 * n_nodes + bytes_per_edge * n_edges
    if hasattr(os, "sysconf"):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if 0 < memory < needed:
            raise NetspreadError(
                f"Building this network needs about {needed / 1e9:.0f} GB, and the machine has "
                f"{memory / 1e9:.0f} GB. Choose fewer nodes or edges."
            )


# Generators draw from branches of their own, so that a network and a simulation on it are
# independent even when both are given the same seed.
_BRANCH = 0x6E6574


def array_stream(seed: int) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, _BRANCH, 0))


def kernel_stream(seed: int, purpose: int = 1) -> np.ndarray:
    return stream_key(seed, _BRANCH, purpose)
