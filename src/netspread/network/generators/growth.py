"""Networks that grow by preferential attachment."""

import numpy as np

from netspread.errors import NetspreadError, real_number, whole_number
from netspread.network.generators.common import (
    STEPS_PER_CALL,
    check_size,
    kernel_stream,
    node_count,
)
from netspread.network.generators.growth_kernels import attach
from netspread.network.generators.rows import Batches, from_sorted_edges
from netspread.network.graph import Network
from netspread.network.naming import call_name
from netspread.runtime.seeds import Seed, resolve_seed


def barabasi_albert(n: int, m: int, a: float = 0, *, seed: Seed = None) -> Network:
    """Growth from a clique of m + 1 nodes; each new node joins `m` others, chosen ∝ k + a.

    The degree exponent is γ = 3 + a/m, for any attractiveness a > −m. With m = 1 it is a tree.

    >>> barabasi_albert(100, 1, seed=1).n_edges
    99
    """
    n, m = node_count(n), whole_number("m", m, least=1)
    a, seed = real_number("a", a, most=1e15), resolve_seed(seed)
    if n <= m:
        raise NetspreadError(f"n must be above m = {m}, not {n}: a new node needs m others.")
    if a <= -m:
        raise NetspreadError(f"a must be above -m = {-m}, not {a:g}, so that k + a is positive.")
    founders = m + 1
    check_size(n, founders * m // 2 + (n - founders) * m, bytes_per_edge=12)
    step = max(1, STEPS_PER_CALL // (16 * m * m))
    spans = [(start, min(start + step, n)) for start in range(founders, n, step)]

    rng = kernel_stream(seed)
    targets = np.empty((n - founders) * m, np.int32)
    for start, stop in spans:
        attach(targets, start, stop, m, a, rng)

    def batches() -> Batches:
        for node in range(1, founders):
            yield np.full(node, node, np.int32), np.arange(node, dtype=np.int32)
        for start, stop in spans:
            sources = np.repeat(np.arange(start, stop, dtype=np.int32), m)
            yield sources, targets[(start - founders) * m : (stop - founders) * m]

    name = call_name("barabasi_albert", n=n, m=m, a=a or None, seed=seed)
    return from_sorted_edges(batches, n, name)
