import functools

import numpy as np
import pytest

import netspread as ns
from netspread.errors import NetspreadError
from tests.simulation import reference
from tests.simulation.cases import BY_NODE, PLAIN, WEIGHTED, WEIGHTED_ARCS
from tests.simulation.conformance import FALSE_ALARM, assert_conforms, binomial_p, histogram_p

RUNS = 100_000
TIMES = [0.5, 1.5]
SEED = {"I": [0], "S": "rest"}
ENDS = {"susceptibility": [0.6, 1.5, 0.0, 1.3, 1.0], "infectivity": [1.2, 0.3, 1.0, 1.4, 0.8]}
CHANCES = [0.2, 0.6, 0.0, 0.4, 0.1]


@functools.cache
def law(name):
    model, net, initial, _ = BY_NODE[name]
    return reference.law(model, net, initial, TIMES)


def run(model, net, initial=SEED, **more):
    return ns.simulate(model, net, initial=initial, runs=RUNS, seed=1, record="nodes", **more)


def assert_chances(shares, chances):
    assert binomial_p(shares * RUNS, RUNS, chances).min() * np.size(chances) > FALSE_ALARM


@pytest.mark.parametrize("engine", ["auto", "sparse", "dense", "direct", "queue"])
@pytest.mark.parametrize("name", BY_NODE)
def test_engines_conform(name, engine):
    assert_conforms(run(*BY_NODE[name][:3], times=TIMES, engine=engine), *law(name))


def test_annealed_conforms():
    model, strengths = BY_NODE["sir, both ends"].model, PLAIN.strengths
    pairs = np.transpose(np.triu_indices(5, 1))
    expected = ns.Network.from_edges(pairs, weights=strengths[pairs].prod(axis=1) / strengths.sum())
    exact = reference.law(model, expected, SEED, TIMES)
    assert_conforms(run(model, PLAIN.annealed(), times=TIMES), *exact)


@pytest.mark.parametrize(
    "model",
    [ns.models.sir(1, [1, 2, 0.5, 0.3, 1], **ENDS), ns.models.seir(2, [1, 1, 1, 0, 1], 1)],
)
def test_the_search_conforms(model):
    configurations, (end,) = reference.law(model, WEIGHTED, SEED, [60])
    sizes = ns.final_size(model, WEIGHTED, initial=SEED, runs=RUNS, seed=1)
    assert histogram_p(sizes, (configurations != 0).sum(axis=1), end) > FALSE_ALARM


@pytest.mark.parametrize(
    ("period", "chances"),
    [(": 1/d", [3 / 4, 1 / 2, 0]), ("~ fixed(d)", -np.expm1([-3, -1, 0]))],
)
def test_a_leaf_with_susceptibility_three(period, chances):
    model = ns.Model(f"S + I -> 2I : 1; I -> R {period}", d={0: 1, ...: 9})
    model = model.with_parameters(susceptibility={1: 3, 3: 0})
    result = run(model, ns.networks.star(3), times=[500])
    assert_chances(result.by_node("R")[-1, 1:], np.array(chances))


@pytest.mark.parametrize("net", [PLAIN, WEIGHTED_ARCS])
@pytest.mark.parametrize(
    "text",
    [
        "S + I -> 2I : 0.4; I -> S : p; I -> R : 0.3",
        "S + I -> 2I : p/2 per I; S + I -> R + I : p per S; I -> S : 0.2",
        "S + I -> 2I : p/2; S + I -> R + I : 0.3; I + S -> R + I : 0.05",
    ],
)
def test_steps_conform(text, net):
    model = ns.Model(text, clock="discrete", p=CHANCES, **ENDS)
    exact = ns.solve(model, net, method="exact", initial=SEED, times=[1, 4])
    result = run(model, net, times=[1, 4])
    for state in model.states:
        assert_chances(result.by_node(state), exact.by_node(state))


def test_one_step_multiplies_the_probability_before_the_weight():
    model = ns.models.sir(0.4, CHANCES, clock="discrete", **ENDS)
    exact = ns.solve(model, WEIGHTED, method="exact", initial=SEED, times=[1])
    trial = 0.4 * 1.2 * np.array([1.5, 0, 1.3])
    assert exact.by_node("I")[0, :4] == pytest.approx([0.8, *(1 - (1 - trial) ** [0.3, 2.5, 1])])


@pytest.mark.parametrize("clock", ["continuous", "discrete"])
def test_a_run_ends_when_only_rates_of_zero_are_left(clock):
    model = ns.models.sir(0.5, [0, 0, 0], susceptibility={2: 0}, clock=clock)
    result = ns.simulate(model, ns.networks.star(2), initial=SEED, runs=5, seed=1)
    assert (result.final("I") == 2).all()


def test_a_probability_above_one_is_refused():
    model = ns.models.si(0.5, susceptibility={1: 3}, clock="discrete")
    with pytest.raises(NetspreadError, match=r"comes to 1\.5 at 2 nodes \(0, 1\)"):
        ns.simulate(model, PLAIN, initial=SEED)


def test_on_contacts_that_last_the_law_is_that_of_the_network(tmp_path):
    path = tmp_path / "contacts.txt"
    path.write_text("".join(f"{t} {u} {v}\n" for t in (1, 2, 3) for u, v in PLAIN.edges()))
    model = BY_NODE["sir, both ends"].model
    result = run(model, ns.read_contacts(path, resolution=1), times=TIMES)
    assert_conforms(result, *law("sir, both ends"))


@pytest.mark.parametrize("timed", [False, True])
def test_a_schedule_changes_the_pace_of_each_wait_under_way(timed, tmp_path):
    (path := tmp_path / "contacts.txt").write_text("1 0 1\n2 1 2\n")
    net = ns.read_contacts(path, resolution=1) if timed else ns.networks.star(2)
    model, changes = ns.Model("I -> R ~ fixed(d)", d=[0.4, 1, 2]), {0.5: {"d": [9, 2, 1]}}
    result = ns.simulate(
        model, net, initial={"I": 1.0}, times=[2], schedule=changes, record="events", seed=1
    )
    assert result.events.sort_values("node")["time"].tolist() == pytest.approx([0.4, 1.5, 1.25])
