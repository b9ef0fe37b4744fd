import numpy as np
import pytest

import netspread as ns
from tests.simulation import reference
from tests.simulation.cases import CASES, PLAIN, WEIGHTED
from tests.simulation.conformance import FALSE_ALARM, RUNS, histogram_p

SIR = ns.models.sir(1, 1)
PATH = ns.Network.from_edges([(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("net", "seed_node", "law"),
    [
        (PATH, 0, [1 / 2, 1 / 4, 1 / 4]),
        (PATH, 1, [1 / 3, 1 / 3, 1 / 3]),
        (ns.networks.complete(3), 0, [1 / 3, 1 / 6, 1 / 2]),
        (ns.networks.star(3), 0, [1 / 4] * 4),
    ],
)
def test_known_laws_which_are_not_those_of_bond_percolation(net, seed_node, law):
    sizes = ns.final_size(SIR, net, initial={"I": [seed_node]}, runs=RUNS, seed=1)
    assert histogram_p(sizes, range(1, len(law) + 1), law) > FALSE_ALARM


def p_against_the_master_equation(model, net, initial, immune=(), **changes):
    configurations, (law,) = reference.law(model, net, initial, [80.0], immune)
    ever = (configurations > 0).sum(axis=1) - initial.get("R", 0)
    sizes = ns.final_size(
        model.with_parameters(**changes), net, initial=initial, immune=immune, runs=RUNS, seed=1
    )
    return histogram_p(sizes, ever, law)


@pytest.mark.parametrize(
    "case",
    [
        *(CASES[name] for name in ["si", "sir, drawn seeds", "sir, weighted arcs", "seair"]),
        CASES["rumour"],
        (ns.models.seir(1, 2, 1), WEIGHTED, {"E": 1, "S": "rest"}, (3,)),
        (ns.Model("S + I -> 2I : 2 per S; I -> R : 1"), PLAIN, {"I": [4], "S": "rest"}, ()),
    ],
)
def test_sizes_follow_the_master_equation(case):
    assert p_against_the_master_equation(*case) > FALSE_ALARM


def test_a_rate_off_by_three_percent_fails():
    assert p_against_the_master_equation(*CASES["sir, weighted arcs"], beta=1.03) < FALSE_ALARM


def test_the_vaccinated_are_not_counted_although_they_end_in_r():
    model = ns.Model("S + I -> 2I : 1; I -> R : 1; S -> R : 1")
    sizes = ns.final_size(model, ns.networks.star(1), initial={"I": [0]}, runs=RUNS, seed=1)
    assert histogram_p(sizes, [1, 2], [2 / 3, 1 / 3]) > FALSE_ALARM


def test_workers_change_no_bit():
    net = ns.networks.erdos_renyi(20_000, 4, seed=1)
    first, second = (
        ns.final_size(SIR, net, initial={"I": 1}, runs=40, seed=2, workers=n) for n in (1, 3)
    )
    assert np.array_equal(first, second)
    assert first.min() < 10 < 10_000 < first.max()


def test_a_model_with_a_way_back_is_refused():
    with pytest.raises(ns.NetspreadError, match="no final size"):
        ns.final_size(ns.models.sis(1, 1), PATH, initial={"I": 1})
