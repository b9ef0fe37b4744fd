"""Networks that grow by preferential attachment."""

import numpy as np

from netspread.errors import NetspreadError, real_number, whole_number
from netspread.network.generators.common import (
    STEPS_PER_CALL,
    check_size,
    kernel_stream,
    node_count,
)
from netspread.network.generators.fixed import complete
from netspread.network.generators.growth_kernels import attach, count_picks, fill_rows
from netspread.network.graph import Network, from_rows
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
    step = max(1, STEPS_PER_CALL // (m * m))
    batches = [(start, min(start + step, n)) for start in range(founders, n, step)]

    rng = kernel_stream(seed)
    targets = np.empty((n - founders) * m, np.int32)
    for start, stop in batches:
        attach(targets, start, stop, m, a, rng)

    # Counted one place late, the running sum of the degrees is where each row starts.
    starts = np.full(n + 1, m, np.int32)
    starts[0] = 0
    for first in range(0, len(targets), STEPS_PER_CALL):
        count_picks(targets[first : first + STEPS_PER_CALL], starts[1:])
    np.cumsum(starts, out=starts)

    indices = np.empty(starts[-1], np.int32)
    for row, others in enumerate(complete(founders).indices.reshape(founders, m)):
        indices[starts[row] : starts[row] + m] = others
    ends = starts[:-1]
    ends[:founders] += m
    for start, stop in batches:
        fill_rows(targets, start, stop, m, ends, indices)
    del targets
    indptr = np.zeros(n + 1, np.int64)
    indptr[1:] = ends
    name = call_name("barabasi_albert", n=n, m=m, a=a or None, seed=seed)
    return from_rows(indptr, indices, name=name)
