"""The exact chain in discrete time, against hand calculation and its continuous limit."""

import itertools

import numpy as np
import pytest

import netspread as ns
from tests.simulation.discrete_cases import CASES, SIR, SIS, STEPS, Stepped

EDGE = ns.networks.complete(2)


def one_step(model, net, initial):
    return ns.solve(model, net, method="exact", initial=initial, t_max=1)


def test_four_infected_leaves_and_an_edge_of_weight_three():
    si, heavy = ns.models.si(0.1, **STEPS), ns.Network.from_edges([(0, 1)], weights=[3])
    for method in ("exact", "qmf"):
        for net, seeds, chance in [
            (ns.networks.star(4), [1, 2, 3, 4], 0.3439),
            (heavy, [1], 0.271),
        ]:
            result = ns.solve(si, net, method=method, initial={"I": seeds}, t_max=1)
            assert result.by_node("I")[1, 0] == pytest.approx(chance, rel=1e-12)


def test_alternatives_add_and_independent_attempts_share_their_overlap():
    model = Stepped("S -> V : 0.3; S -> W : 0.1; S + I -> E + I : 0.2; S + I -> A + I : 0.4")
    result = one_step(model, EDGE, {"I": [0]})
    expected = {"V": 0.3 * 0.7, "W": 0.1 * 0.7, "E": 0.2 * 0.8, "A": 0.4 * 0.8, "S": 0.6 * 0.4}
    assert {state: result.by_node(state)[1, 1] for state in expected} == pytest.approx(expected)


def test_two_walkers_share_one_free_node():
    result = one_step(Stepped("A + E -> E + A : 1 per A"), ns.networks.star(2), {"A": [1, 2]})
    assert result.by_node("A")[1] == pytest.approx([1, 0.5, 0.5])


def test_a_dropped_attempt_blocks_nothing():
    """On a path of four the middle pair goes first a third of the time; otherwise all go."""
    path = ns.Network.from_edges([(0, 1), (1, 2), (2, 3)])
    result = one_step(Stepped("2A -> 2E : 1"), path, {"A": 1.0})
    assert result.by_node("A")[1] == pytest.approx([1 / 3, 0, 0, 1 / 3])


def test_one_pick_serves_all_of_a_nodes_transitions():
    model = Stepped("S + I -> 2I : 1 per I; I + R -> 2R : 1 per I")
    result = one_step(model, ns.networks.star(2), {"I": [0], "R": [2]})
    assert result.by_node("I")[1] == pytest.approx([0.5, 0.5, 0])
    assert result.final("I")[0] == pytest.approx(1)


def test_a_lone_walker_is_the_weighted_random_walk():
    net = CASES["sis, weighted"].net
    walk = net.to_scipy().toarray() / net.strengths[:, None]
    model = Stepped("A + E -> E + A : 1 per A")
    result = ns.solve(model, net, method="exact", initial={"A": [0]}, times=[3, 10**12])
    limit = net.strengths / net.strengths.sum()
    assert result.by_node("A") == pytest.approx(np.array([(walk @ walk @ walk)[0], limit]))
    steady = ns.steady_state(model, net, method="exact", initial={"A": [0]})
    assert steady.by_node("A") == pytest.approx(limit)


def test_sis_on_a_star_against_its_transition_matrix():
    net = ns.networks.star(3)
    configurations = np.array(list(itertools.product([0, 1], repeat=4)))
    ill = np.where(configurations, 0.7, 1 - 0.6 ** (configurations @ net.to_scipy().toarray()))
    matrix = np.where(configurations, ill[:, None], 1 - ill[:, None]).prod(axis=2)
    expected = np.linalg.matrix_power(matrix, 6)[0b0011] @ configurations
    result = ns.solve(SIS, net, method="exact", initial={"I": [2, 3]}, t_max=6)
    assert result.by_node("I")[-1] == pytest.approx(expected, rel=1e-12)


def test_final_state_on_an_edge():
    passed = 0.5 / (1 - 0.5 * 0.65)
    steady = ns.steady_state(SIR, EDGE, method="exact")
    assert steady.final("R")[0] == pytest.approx(1 + passed)
    course = ns.solve(SIR, EDGE, method="exact", initial={"I": 1})
    assert course.final("R")[0] == pytest.approx(1 + passed, rel=1e-6)


@pytest.mark.parametrize("name", ["walkers", "rumour by calls", "both change, weighted", "vaccine"])
def test_small_probabilities_give_continuous_time(name):
    model, net, initial, _ = CASES[name]
    small = model.with_parameters(**{key: 1e-6 * x for key, x in model.parameters.items()})
    stepped = ns.solve(small, net, method="exact", initial=initial, times=[2 * 10**6])
    flowing = ns.Model(model.text, **model.parameters)
    limit = ns.solve(flowing, net, method="exact", initial=initial, times=[2])
    assert stepped.counts == pytest.approx(limit.counts, abs=1e-5)


def test_a_large_network_is_refused():
    assert "configurations" in ns.methods(SIS, ns.networks.lattice((4, 4))).refused["exact"]


def test_lifetimes_and_sizes_on_one_edge():
    """From one or two infected nodes, a step leaves 0, 1 or 2 with chances 1/4, 1/2 and 1/4."""
    edge, start = ns.networks.star(1), {"I": [0]}
    sis, sir = (make(0.5, 0.5, clock="discrete") for make in (ns.models.sis, ns.models.sir))
    assert ns.extinction_time(sis, edge, initial=start) == pytest.approx(4)
    surviving = ns.quasi_stationary(sis, edge, method="exact")
    assert surviving.distribution == pytest.approx([0, 2 / 3, 1 / 3])
    assert surviving.decay_rate == pytest.approx(1 / 4)
    assert ns.final_size_distribution(sir, edge, initial=start) == pytest.approx([0, 1 / 3, 2 / 3])
