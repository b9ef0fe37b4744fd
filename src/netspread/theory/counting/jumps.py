"""The rate of each jump between configurations, for a model of neighbour counts."""

import numpy as np
from scipy import sparse

from netspread.model.counted import Counted
from netspread.network.graph import Network
from netspread.theory.master.space import Space


def counted_jump_rates(rules: Counted, net: Network, space: Space) -> sparse.csr_array:
    """From × to, holding only positive rates and nothing on the diagonal."""
    groups, adjacency = space.groups, net.to_scipy()
    in_second = [
        space.total([1], [g]).astype(np.min_scalar_type(net.n_nodes)) for g in range(len(groups))
    ]
    parts = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
    for h, group in enumerate(groups):
        arcs = adjacency[:, [group.nodes[-1]]].toarray().ravel()
        seen = [g for g, other in enumerate(groups) if arcs[other.nodes[0]]]
        # Twins that are linked count each other, but not themselves.
        k = sum(len(groups[g].nodes) for g in seen) - (h in seen)
        for before in sorted({flip.before for flip in rules.flips} & set(group.states)):
            present = space.count(h, before)
            old = np.flatnonzero(present).astype(np.int32)
            m = np.full(len(old), -before * (h in seen))
            for g in seen:
                m += in_second[g][old]
            rate = rules.rates(before, np.full(k + 1, k), np.arange(k + 1))[m] * present[old]
            old, rate = old[rate > 0], rate[rate > 0]
            parts.append((old, space.after_move(old, h, before, 1 - before), rate))
    old, new, rate = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((rate, (old, new)), shape=(space.size, space.size))
