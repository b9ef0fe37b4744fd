"""Removing nodes from a chain exactly, by sending the jumps into each on to where it leads.

Each pivot is a sum of rates out (Grassmann, Taksar and Heyman). Nothing is subtracted, so a
passage that takes 1e100 steps is found to as many digits as a quick one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from netspread.theory.master.chain import Chain

_GOLDEN = (5**0.5 - 1) / 2


class Layer(NamedTuple):
    """Removed nodes, no two of them neighbours.

    Attributes:
        gone, kept: Positions in the chain before the removal.
        leaving: The total rate out of each removed node.
        inward: Rates, kept × gone.
        onward: Probabilities, gone × kept.
    """

    gone: np.ndarray
    kept: np.ndarray
    leaving: np.ndarray
    inward: sparse.csr_array
    onward: sparse.csr_array


def cheap_nodes(chain: Chain, added: int) -> np.ndarray:
    """A mask of nodes, no two of them neighbours, each of whose removals adds few jumps."""
    outs, targets = np.diff(chain.rates.indptr).astype(np.int64), chain.rates.indices
    ins = np.bincount(targets, minlength=len(chain))
    chosen, sources = ins * outs <= ins + outs + added, np.repeat(np.arange(len(chain)), outs)
    # The fraction breaks ties without favouring one end of a long path.
    rank = np.where(chosen, ins + outs + (np.arange(len(chain)) * _GOLDEN) % 1, np.inf)
    chosen[np.where(rank[sources] > rank[targets], sources, targets)] = False
    return chosen


def without(chain: Chain, removed: np.ndarray) -> tuple[Chain, Layer]:
    """The chain as seen only while it is outside the mask `removed`."""
    gone, kept = np.flatnonzero(removed), np.flatnonzero(~removed)
    rows, leaving = chain.rates[kept], chain.leaving[gone]
    inward, onward = rows[:, gone], chain.rates[gone][:, kept]
    onward.data /= np.repeat(leaving, np.diff(onward.indptr))
    rates = off_diagonal(rows[:, kept] + inward @ onward)
    exits = chain.exits[kept] + inward @ (chain.exits[gone] / leaving)
    return Chain(rates, exits), Layer(gone, kept, leaving, inward, onward)


def off_diagonal(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix, changed in place to hold no diagonal and no stored zero."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    matrix.data[rows == matrix.indices] = 0
    matrix.eliminate_zeros()
    return matrix


def dense_times(rates: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """The mean time in each column's node from each row's, by halves. The diagonal is ignored."""
    if len(exits) <= 1:
        return np.diag(1 / exits)
    half = len(exits) // 2
    out, back = rates[:half, half:], rates[half:, :half]
    first = dense_times(rates[:half, :half], exits[:half] + out.sum(axis=1))
    onward, visits = first @ out, back @ first
    second = dense_times(rates[half:, half:] + back @ onward, exits[half:] + visits @ exits[:half])
    times = np.empty(rates.shape)
    times[:half, half:] = onward @ second
    times[:half, :half] = first + times[:half, half:] @ visits
    times[half:, :half] = second @ visits
    times[half:, half:] = second
    return times
