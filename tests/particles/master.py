"""The master equation of a few particles on a few nodes, from plain Python rates."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from tests.simulation.conformance import histogram_p

_MOST = 22


def exact_law(start, reactions, hops, times):
    """Configurations (× node × species), and their probabilities at each time.

    Args:
        start: Node × species.
        reactions: Pairs of a change and its rate, a function of one node's numbers.
        hops: Species × node × node: the rate of one particle.
    """
    found, queue, entries = {np.array(start).tobytes(): 0}, [np.array(start)], []
    for here, numbers in enumerate(queue):
        for rate, after in _moves(numbers, reactions, hops):
            if rate > 0 and after.sum() <= _MOST:
                if after.tobytes() not in found:
                    found[after.tobytes()] = len(queue)
                    queue.append(after)
                entries += [(rate, found[after.tobytes()], here), (-rate, here, here)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = sparse.csr_array((rates, (rows, columns)), (len(queue),) * 2)
    first = np.eye(1, len(queue))[0]
    return np.array(queue), np.array([expm_multiply(generator * t, first) for t in times])


def _moves(numbers, reactions, hops):
    for node, here in enumerate(numbers):
        for change, rate in reactions:
            after = numbers.copy()
            after[node] += change
            yield rate(*here), after
    for (species, source, target), rate in np.ndenumerate(hops):
        after = numbers.copy()
        after[source, species] -= 1
        after[target, species] += 1
        yield rate * numbers[source, species], after


def p_value(result, configurations, probabilities):
    """Bonferroni over the law of the totals, their means, and each node's means."""
    totals = configurations.sum(axis=1)
    digits = 100 ** np.arange(totals.shape[1])
    quantities = np.hstack([totals, configurations.reshape(len(totals), -1)])
    by_node = np.stack([result.by_node(state) for state in result.states], axis=-1)
    values = []
    for row, law in enumerate(np.maximum(probabilities, 0)):
        values.append(histogram_p(result.counts[:, row] @ digits, totals @ digits, law))
        sampled = np.append(result.counts[:, row].mean(axis=0), by_node[row])
        mean = law @ quantities
        variance = law @ (quantities - mean) ** 2
        usable = variance * result.runs > 1000
        scores = (sampled - mean)[usable] / np.sqrt(variance[usable] / result.runs)
        values += list(2 * stats.norm.sf(abs(scores)))
    return min(1.0, min(values) * len(values))
