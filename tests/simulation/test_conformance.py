"""Every engine, on every kind of model, against the master equation."""

import functools

import numpy as np
import pytest

import netspread as ns
from tests.simulation import reference
from tests.simulation.cases import CASES
from tests.simulation.conformance import FALSE_ALARM, RUNS, assert_conforms, binomial_p, p_value

ENGINES = ["auto", "sparse", "dense", "direct"]
TIMES = [0.4, 1.2, 2.5]


@functools.cache
def exact_law(name):
    case = CASES[name]
    return reference.law(case.model, case.net, case.initial, TIMES, case.immune)


def run(name, engine, runs=RUNS, **changes):
    model, net, initial, immune = CASES[name]
    return ns.simulate(
        model.with_parameters(**changes),
        net,
        initial=initial,
        immune=immune,
        times=TIMES,
        runs=runs,
        seed=1,
        record="nodes",
        engine=engine,
        workers=1,
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", CASES)
def test_engine_follows_the_master_equation(name, engine):
    assert_conforms(run(name, engine), *exact_law(name))


@pytest.mark.validation
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", CASES)
def test_engine_follows_the_master_equation_closely(name, engine):
    assert_conforms(run(name, engine, runs=10 * RUNS), *exact_law(name))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("factor", [0.97, 1.03])
@pytest.mark.parametrize("parameter", ["beta", "mu"])
def test_a_rate_off_by_three_percent_fails(engine, factor, parameter):
    wrong = run("sis", engine, **{parameter: factor})
    assert p_value(wrong, *exact_law("sis")) < FALSE_ALARM


@pytest.mark.parametrize("name", CASES)
def test_every_case_notices_three_percent_in_its_first_rate(name):
    parameter, value = next(iter(CASES[name].model.parameters.items()))
    assert p_value(run(name, "auto", **{parameter: 1.03 * value}), *exact_law(name)) < FALSE_ALARM


@pytest.mark.parametrize("name", CASES)
def test_the_exact_level_agrees_with_the_brute_force(name):
    model, net, initial, immune = CASES[name]
    solved = ns.solve(model, net, method="exact", initial=initial, immune=immune, times=TIMES)
    configurations, probabilities = exact_law(name)
    for index, state in enumerate(model.states):
        expected = probabilities @ (configurations == index)
        assert solved.by_node(state) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", ["sir, weighted arcs", "seir", "rumour", "si"])
def test_runs_that_switch_engines_follow_the_master_equation(name):
    """Many copies of a case make one network large enough for the engines to take turns."""
    model, net, initial, _ = CASES[name]
    copies, runs = 400, 750
    shift = net.n_nodes * np.arange(copies)
    ends = (np.array(net.edges()) + shift[:, None, None]).reshape(-1, 2)
    weights = np.tile(net.to_pandas()["weight"], copies) if net.weighted else None
    many = ns.Network.from_edges(ends, weights=weights, directed=net.directed)
    times = [0.4, 1.2, 2.5, 6.0, 40.0]
    seeds = {"I": (initial["I"][0] + shift).tolist()}
    result = ns.simulate(model, many, initial=seeds, times=times, runs=runs, seed=1, record="nodes")
    configurations, probabilities = reference.law(model, net, initial, times)
    values = []
    for index, state in enumerate(model.states):
        hits = runs * result.by_node(state).reshape(len(times), copies, -1).sum(axis=1)
        values.append(binomial_p(hits, runs * copies, probabilities @ (configurations == index)))
    assert np.min(values) * np.size(values) > FALSE_ALARM


def test_rates_a_billion_times_apart():
    """The fast edge is used up at once; the rest is then one slow exponential."""
    net = ns.Network.from_edges([(0, 1), (1, 2)], weights=[1e9, 1.0])
    runs = 20_000
    result = ns.simulate(ns.models.si(1), net, initial={"I": [0]}, times=[0.7], runs=runs, seed=1)
    assert binomial_p((result.final("I") == 3).sum(), runs, 1 - np.exp(-0.7)) > FALSE_ALARM
