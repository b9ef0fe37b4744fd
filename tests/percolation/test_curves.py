import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import netspread as ns
from netspread.percolation import curve, sir_mapping, theory
from tests.simulation.conformance import FALSE_ALARM

KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5), (2, 4), (6, 7)])
P = np.array([0.2, 0.5, 0.85])


def enumerated(graph, kind, p):
    """Both quantities from every subset of the edges or nodes."""
    items = list(graph.edges if kind == "bond" else graph.nodes)
    total = np.zeros((2, len(p)))
    for count in range(len(items) + 1):
        for kept in itertools.combinations(items, count):
            left = graph.subgraph(kept) if kind == "site" else nx.create_empty_copy(graph)
            if kind == "bond":
                left.add_edges_from(kept)
            *others, largest = [0, *sorted(map(len, nx.connected_components(left)))]
            chance = p**count * (1 - p) ** (len(items) - count)
            total += np.outer([largest, sum(size**2 for size in others)], chance)
    return total / len(graph)


@pytest.mark.parametrize("kind", ["bond", "site"])
def test_the_sweep_conforms_to_enumeration_and_three_percent_fails(kind):
    found = curve(KITE, kind=kind, p=P, runs=300_000, seed=1)

    def p_value(exact):
        pairs = zip(found.quantities, exact, strict=True)
        scores = np.array([(found.mean(name) - row) / found.stderr(name) for name, row in pairs])
        return 2 * stats.norm.sf(abs(scores).max()) * scores.size

    assert p_value(enumerated(KITE, kind, P)) > FALSE_ALARM
    assert p_value(enumerated(KITE, kind, 1.03 * P)) < FALSE_ALARM


def test_the_convolution_is_exact_on_a_large_star():
    n, p = 50_000, np.array([0, 1e-6, 0.3, 1 - 1e-6, 1])
    found = curve(ns.networks.star(n), p=p, runs=2, seed=1)
    np.testing.assert_allclose(found.mean("largest"), (1 + n * p) / (n + 1), rtol=1e-12)
    np.testing.assert_allclose(found.mean("susceptibility"), n * (1 - p) / (n + 1), rtol=1e-9)
    assert math.isnan(found.threshold.value)
    assert "no peak" in found.summary()


@pytest.mark.parametrize("kind", ["bond", "site"])
def test_theory_is_right_on_a_large_random_graph(kind):
    net = ns.networks.erdos_renyi(50_000, 4, seed=1)
    found = curve(net, kind=kind, p=[0.1, 0.5, 0.9], seed=1)
    np.testing.assert_allclose(found.mean("largest"), found.theory.mean("largest"), atol=0.004)
    sizes = found.mean("susceptibility"), found.theory.mean("susceptibility")
    np.testing.assert_allclose(*sizes, rtol=0.06)
    # The critical window of a finite graph is about N^(−1/3) = 2.7% of p_c wide.
    assert found.threshold.value == pytest.approx(0.25, rel=0.08)


def test_the_square_lattice_has_its_threshold_at_one_half():
    found = curve(ns.networks.lattice((256, 256)), p=0.5, seed=1)
    assert found.threshold.value == pytest.approx(0.5, abs=256**-0.75)


def test_errors_match_the_scatter_between_seeds():
    net = ns.networks.lattice((12, 12))
    found = [curve(net, p=0.5, seed=seed) for seed in range(200)]
    sizes = [(one.mean("largest"), one.stderr("largest")) for one in found]
    for rows in sizes, [one.threshold for one in found]:
        values, errors = np.transpose(rows)
        assert values.std() == pytest.approx(errors.mean(), rel=0.2)


def test_workers_change_nothing_and_one_run_has_no_error():
    net = ns.networks.lattice((20, 20))
    one, three = (curve(net, runs=70, seed=5, workers=n).to_pandas() for n in (1, 3))
    assert one.equals(three)
    assert np.isnan(curve(net, runs=1).stderr("largest")).all()


def test_theory_matches_closed_forms():
    poisson = theory(ns.DegreeDistribution.poisson(4), p=[0, 0.125, 0.25, 0.5])
    giant = 0.796812130020
    np.testing.assert_allclose(poisson.mean("largest"), [0, 0, 0, giant], atol=1e-10)
    beyond = (1 - giant) / (1 - 2 * (1 - giant))
    np.testing.assert_allclose(poisson.mean("susceptibility"), [1, 2, np.inf, beyond], rtol=1e-9)
    cubic = theory(ns.DegreeDistribution([3]), kind="site", p=[2 / 3, 1])
    np.testing.assert_allclose(cubic.mean("largest"), [0.875 * 2 / 3, 1])
    assert cubic.threshold == (0.5, 0)


def test_theory_at_the_extremes():
    heavy = theory(ns.DegreeDistribution.power_law(2.5, 2), p=[1e-3, 1e-2])
    assert heavy.threshold.value == 0
    # The giant cluster grows as p^(1/(3 − γ)).
    assert np.diff(np.log10(heavy.mean("largest")))[0] == pytest.approx(2, abs=0.05)
    for degrees in [0], [1], [2]:
        found = theory(ns.DegreeDistribution(degrees))
        assert not found.mean("largest").any()
        assert "no threshold" in found.summary()
    assert theory(ns.DegreeDistribution([1]), p=1).mean("susceptibility") == 2
    assert curve(ns.networks.star(0), p=0.5).mean("largest") == 1


def test_weights_are_left_out_with_a_note():
    net = ns.Network.from_edges([(0, 1), (1, 2)], weights=[1, 5])
    assert "weights are left out" in curve(net).summary()
    with pytest.raises(ns.NetspreadError, match="With weights"):
        sir_mapping(ns.models.sir(1, 1), net)


@pytest.mark.parametrize(
    ("net", "options", "words"),
    [
        (nx.DiGraph([(0, 1)]), {}, "undirected"),
        (ns.networks.star(3).annealed(), {}, "annealed"),
        (ns.DegreeDistribution([3]), {}, "Use theory"),
        (KITE, {"kind": "bonds"}, "Did you mean 'bond'"),
        (KITE, {"p": 1.5}, "at most 1"),
        (KITE, {"p": [0.5, 0.2]}, "rise"),
        (KITE, {"p": []}, "a number or a list"),
        (KITE, {"p": [np.nan]}, "finite"),
        (KITE, {"runs": 10**10}, "limit"),
    ],
)
def test_refusals(net, options, words):
    with pytest.raises(ns.NetspreadError, match=words):
        curve(net, **options)


@pytest.mark.parametrize(
    ("k", "beta", "size"), [(3, 2, 0.875), (4, 1, 0.854102), (6, 0.5, 0.834094)]
)
def test_markov_sir_maps_in_size_but_not_exactly(k, beta, size):
    for model in ns.models.sir(beta, 1), ns.models.seir(beta, 0.3, 1):
        found = sir_mapping(model, ns.DegreeDistribution([k]))
        assert found.transmissibility == pytest.approx(beta / (1 + beta))
        assert found.correlation == pytest.approx(beta / (1 + 2 * beta))
        assert found.final_size == pytest.approx(size, abs=1e-6)
        assert found.threshold == pytest.approx(1 / (k - 1))
        assert not found.exact and found.outbreak_probability is None


def test_a_period_of_one_step_maps_exactly():
    degrees = ns.DegreeDistribution.poisson(4)
    found = sir_mapping(ns.models.sir(0.5, 1, clock="discrete"), degrees)
    assert found.exact
    assert found.outbreak_probability == pytest.approx(0.796812130020)
    assert not sir_mapping(ns.models.sir(0.5, 0.9, clock="discrete"), degrees).exact
    assert sir_mapping(ns.models.si(1), degrees).transmissibility == pytest.approx(1)


@pytest.mark.parametrize(
    ("contact", "period", "chance", "both"),
    [
        (": 1", "~ fixed(1)", 1 - 1 / math.e, (1 - 1 / math.e) ** 2),
        (": 1", "~ gamma(mean=1, sd=0.5)", 1 - 1.25**-4, 1 - 2 * 1.25**-4 + 1.5**-4),
        ("~ fixed(1)", ": 1", 1 / math.e, 1 / math.e),
    ],
)
def test_only_a_fixed_period_maps_exactly(contact, period, chance, both):
    found = sir_mapping(ns.Model(f"S + I -> I + I {contact}; I -> R {period}"), KITE)
    assert found.transmissibility == pytest.approx(chance)
    correlation = (both - chance**2) / (chance - chance**2)
    assert found.correlation == pytest.approx(correlation, abs=1e-5)
    assert found.exact == ("fixed" in period)


@pytest.mark.parametrize(
    "text",
    [
        "S + I -> I + I : 1; I -> S : 1",
        "S + I -> I + I : 1 per I; I -> R : 1",
        "S + I -> I + I : 1; I -> R : 1; S -> R : 1",
        "S + I -> I + I : 1; S + I -> R + I : 1",
        "S + I -> R + I : 1",
    ],
)
def test_models_with_no_single_transmissibility_are_refused(text):
    with pytest.raises(ns.NetspreadError, match="does not map"):
        sir_mapping(ns.Model(text), KITE)
