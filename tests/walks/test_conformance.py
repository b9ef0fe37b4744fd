"""The walker against the exact chain on (its node, the nodes that it has visited)."""

from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

import netspread as ns
from tests.simulation.conformance import FALSE_ALARM, RUNS, binomial_p, histogram_p
from tests.walks.cases import CASES, EDGES, dense_passages, step_matrix

TIMES = [0, 1, 2, 5, 12]


def exact_laws(matrix, starts):
    law = {(node, frozenset([node])): 1 / len(starts) for node in starts}
    while True:
        yield law
        later = defaultdict(float)
        for (node, seen), chance in law.items():
            for to in np.flatnonzero(matrix[node]).tolist():
                later[to, seen | {to}] += chance * matrix[node, to]
        law = later


def normal_p(result, quantity, expected, row=()):
    """A mean with next to no error must simply be right."""
    gap = result.by_degree(quantity)[row] - expected
    return list(2 * stats.norm.sf(np.abs(gap) / (result.stderr(quantity)[row] + 1e-9)))


def p_value(result, net, matrix, starts):
    members = net.degrees[:, None] == result.degree_values
    average, values, spent = members / members.sum(axis=0), [], 0
    for time, law in zip(range(TIMES[-1] + 1), exact_laws(matrix, starts), strict=False):
        chances = np.array(list(law.values()))
        present = np.bincount([node for node, _ in law], chances, net.n_nodes)
        spent = spent + present * (time > 0)
        if time in TIMES:
            row = TIMES.index(time)
            visited = np.array([[node in seen for node in range(net.n_nodes)] for _, seen in law])
            values.append(histogram_p(result.counts[:, row], visited.sum(axis=1), chances))
            hits = result.by_degree("present")[row] * result.degree_sizes * RUNS
            values += list(binomial_p(hits, RUNS, (present @ members).round(14)))
            values += normal_p(result, "visited", chances @ visited @ average, row)
            covered = chances @ visited.all(axis=1)
            values.append(binomial_p((result.cover_times <= time).sum(), RUNS, covered))
    values += normal_p(result, "occupation", spent / TIMES[-1] @ average)
    return np.min(values) * len(values)


@pytest.mark.parametrize("name", CASES)
def test_laws_in_time(name):
    net, hop = CASES[name]
    result = ns.walks.simulate(net, source=[0, 1], times=TIMES, hop=hop, runs=RUNS, seed=1)
    assert p_value(result, net, step_matrix(net, hop), [0, 1]) > FALSE_ALARM


def test_dead_ends_and_lone_nodes():
    net = ns.Network.from_edges([(0, 1), (1, 0), (1, 2), (0, 3), (3, 0)], 5, directed=True)
    with pytest.warns(UserWarning, match="dead end"):
        result = ns.walks.simulate(net, times=TIMES, runs=RUNS, seed=1)
    assert p_value(result, net, step_matrix(net), range(5)) > FALSE_ALARM


def passage_p(net, hop, matrix, runs):
    result = ns.walks.simulate(net, source=0, times=[1500], hop=hop, runs=runs, seed=1)
    exact = dense_passages(matrix)[0]
    means = [exact[net.degrees == degree].mean() for degree in result.degree_values]
    return np.min(normal_p(result, "passage", means)) * len(means)


@pytest.mark.parametrize("name", CASES)
def test_passage_times(name):
    net, hop = CASES[name]
    assert passage_p(net, hop, step_matrix(net, hop), runs=10_000) > FALSE_ALARM


def test_an_error_of_three_percent_fails():
    net, hop = CASES["Arrhenius"]
    slow = ns.walks.Arrhenius(0.8, r0=0.97)
    result = ns.walks.simulate(net, source=0, times=TIMES, hop=slow, runs=RUNS, seed=1)
    assert p_value(result, net, step_matrix(net, hop), [0]) < FALSE_ALARM
    skewed = ns.Network.from_edges(EDGES, weights=[1, 1, 1.03, 1, 1])
    result = ns.walks.simulate(skewed, source=0, times=TIMES, runs=RUNS, seed=1)
    assert p_value(result, net, step_matrix(net), [0]) < FALSE_ALARM
