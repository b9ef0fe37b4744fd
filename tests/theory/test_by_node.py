import numpy as np
import pytest
from scipy.integrate import solve_ivp

import netspread as ns
from netspread.errors import NetspreadError
from tests.simulation import reference
from tests.simulation.cases import BY_NODE, PLAIN, WEIGHTED_ARCS

TIMES = [0.0, 0.6, 2.0]
MU = np.array([0.4, 2.0, 1.0, 0.7, 1.6])
ENDS = {"susceptibility": np.array([0.6, 2, 0.5, 1.3, 3]), "infectivity": MU[::-1]}
TREE = ns.Network.from_edges([(0, 1), (0, 2), (0, 3), (3, 4)], weights=[1, 2, 0.5, 1.5])
LOOPS = ns.Network.from_edges([(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (1, 4), (2, 3), (2, 4)])
SEED = {"I": [0], "S": "rest"}


def by_node(model, net, method, initial=SEED, times=TIMES):
    result = ns.solve(model, net, method=method, initial=initial, times=times)
    return np.stack([result.by_node(state) for state in model.states], axis=-1)


def brute_force(model, net, initial=SEED):
    configurations, laws = reference.law(model, net, initial, TIMES)
    return np.tensordot(laws, configurations[..., None] == np.arange(len(model.states)), 1)


def arc_rates(net):
    return np.outer(ENDS["infectivity"], ENDS["susceptibility"]) * net.to_scipy().toarray()


@pytest.mark.parametrize("name", BY_NODE)
def test_exact_matches_brute_force(name):
    model, net, initial, _ = BY_NODE[name]
    expected = brute_force(model, net, initial)
    assert by_node(model, net, "exact", initial) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", ["exact", "pair", "message_passing"])
def test_a_leaf_with_susceptibility_three_is_no_twin_of_the_others(method):
    model = ns.models.sir(1, 1, susceptibility={1: 3})
    end = ns.steady_state(model, ns.networks.star(3), method=method, initial=SEED)
    assert end.by_node("R") == pytest.approx([1, 3 / 4, 1 / 2, 1 / 2])


@pytest.mark.parametrize("method", ["pair", "message_passing"])
@pytest.mark.parametrize(
    "model",
    [
        ns.models.seir(1.2, MU[::-1], MU, **ENDS),
        ns.Model("S + I -> 2I : 1; I -> R : mu; S -> V : nu", mu=MU, nu=[1, 0, 0.3, 0.6, 0.1]),
    ],
)
def test_tree_like_theories_are_exact_on_a_tree(model, method):
    assert by_node(model, TREE, method) == pytest.approx(brute_force(model, TREE), abs=1e-5)


def test_stages_keep_the_differences():
    model = ns.Model("S + I -> 2I : 1; I -> R ~ erlang(mean=d, stages=2)", d=[3, 1, 1])
    model = model.with_parameters(susceptibility={1: 2})
    end = ns.steady_state(model, ns.networks.star(2), method="exact", initial=SEED)
    assert end.by_node("R")[1:] == pytest.approx(1 - (1 + np.array([2, 1]) * 3 / 2) ** -2)


def test_qmf_follows_its_equations():
    rates = arc_rates(WEIGHTED_ARCS)
    expected = solve_ivp(
        lambda _, x: (1 - x) * (x @ rates) - MU * x, (0, 2), np.eye(5)[0], t_eval=TIMES, rtol=1e-9
    )
    found = by_node(ns.models.sis(1, MU, **ENDS), WEIGHTED_ARCS, "qmf")
    assert found[..., 1] == pytest.approx(expected.y.T, abs=1e-5)


@pytest.mark.parametrize("method", ["qmf", "pair"])
@pytest.mark.parametrize("blocked", [1, 0])
@pytest.mark.parametrize("make", [ns.models.sis, ns.models.sir])
def test_steady_states_are_where_the_course_ends(make, blocked, method):
    # With node 1 blocked, nothing reaches the clique behind it.
    clique = [(u, v) for u in range(2, 7) for v in range(2, u)]
    net = ns.Network.from_edges([(0, 1), (1, 2), *clique], n_nodes=7)
    model = make(2, [*MU, 1, 1], susceptibility={1: 0 if blocked else 3})
    end = ns.steady_state(model, net, method=method, initial=SEED).by_node("S")
    assert end == pytest.approx(by_node(model, net, method, times=[0, 60])[-1, :, 0], abs=1e-5)


def test_qmf_threshold_and_growth_are_eigenvalues():
    found = ns.threshold(ns.models.sis(1, MU, **ENDS), PLAIN, method="qmf")
    rates = arc_rates(PLAIN)
    assert found.value == pytest.approx(1 / abs(np.linalg.eigvals(rates / MU[:, None])).max())
    assert found.growth_rate == pytest.approx(np.linalg.eigvals(rates - np.diag(MU)).real.max())


@pytest.mark.parametrize("method", ["pair", "message_passing"])
def test_sir_threshold_is_that_of_the_weighted_non_backtracking_matrix(method):
    rates = ns.threshold(ns.models.sir(1, MU, **ENDS), LOOPS, method=method).value * arc_rates(
        LOOPS
    )
    chance, arcs = rates / (rates + MU[:, None]), np.argwhere(rates)
    matrix = [[chance[w, x] * (v == w and x != u) for w, x in arcs] for u, v in arcs]
    assert abs(np.linalg.eigvals(matrix)).max() == pytest.approx(1)


def test_the_pair_threshold_of_sis_is_where_its_endemic_state_appears():
    model = ns.models.sis(1, MU, **ENDS)
    value = ns.threshold(model, LOOPS, method="pair").value
    below, above = (
        ns.steady_state(model.with_parameters(beta=value * x), LOOPS, method="pair").fraction("I")
        for x in (0.999, 1.001)
    )
    assert below == 0 < above < 0.01


def test_a_parameter_that_differs_has_no_threshold():
    with pytest.raises(NetspreadError, match=r"mu (is|differs)"):
        ns.threshold(ns.models.sis(1, MU), PLAIN, vary="mu", method="qmf")


@pytest.mark.parametrize("method", ["pair", "message_passing"])
def test_a_schedule_can_make_nodes_differ(method):
    model = ns.Model("S + I -> 2I : 1; I -> R : mu; S -> V : nu", mu=1, nu=0.2)
    changes = {0.3: {"mu": MU, "nu": MU / 4}, 0.8: {"S -> V": 0.3}, 1: {"mu": 2, "nu": 0.1}}
    found, exact = (
        ns.solve(model, TREE, method=name, initial=SEED, times=TIMES, schedule=changes).by_node("R")
        for name in (method, "exact")
    )
    assert found == pytest.approx(exact, abs=1e-5)


def test_exact_refuses_to_part_twins_on_the_way():
    model, star, changes = ns.models.sir(1, 1), ns.networks.star(2), {1: {"mu": [1, 2, 3]}}
    with pytest.raises(NetspreadError, match="tell them apart"):
        ns.solve(model, star, method="exact", initial=SEED, times=TIMES, schedule=changes)


@pytest.mark.parametrize("mu", [0.3, MU / 3])
@pytest.mark.parametrize("net", [LOOPS, TREE, WEIGHTED_ARCS])
def test_discrete_qmf_follows_its_map(net, mu):
    def chances(beta):
        return 1 - (1 - beta * np.outer(ENDS["infectivity"], ENDS["susceptibility"])) ** weights

    model, weights = ns.models.sis(0.15, mu, clock="discrete", **ENDS), net.to_scipy().toarray()
    course = [np.eye(5)[0]]
    for _ in range(3000):
        x = course[-1]
        course.append(
            (1 - mu) * x + (1 - x) * (1 - np.prod(1 - x[:, None] * chances(0.15), axis=0))
        )
    assert by_node(model, net, "qmf", times=[3])[0, :, 1] == pytest.approx(course[3])
    end = ns.steady_state(model, net, method="qmf", initial=SEED).by_node("I")
    assert end == pytest.approx(course[-1], abs=1e-6)
    critical = chances(ns.threshold(model, net, method="qmf").value)
    assert abs(np.linalg.eigvals(critical / mu)).max() == pytest.approx(1)


def test_a_threshold_search_stops_where_some_probability_reaches_one():
    model = ns.models.sis(0.1, 1, susceptibility={0: 4}, infectivity={0: 0.1}, clock="discrete")
    assert ns.threshold(model, ns.networks.star(3), method="qmf").spreads == "never"
