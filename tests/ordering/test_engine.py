import numpy as np
import pytest
from scipy.linalg import expm

import netspread as ns
from tests.ordering.reference import CASES, KITE, generator, heat_bath, law, start
from tests.simulation.conformance import FALSE_ALARM, RUNS, assert_conforms, binomial_p, p_value

TIMES = [0.3, 1.0, 2.5]


def sample(model, net, up, immune=(), times=TIMES, **more):
    start = {"initial": {model.states[1]: up}, "immune": immune}
    return ns.simulate(model, net, **start, times=times, runs=RUNS, seed=1, record="nodes", **more)


@pytest.mark.parametrize("name", CASES)
def test_runs_follow_the_master_equation(name):
    model, rate, net, up, immune = CASES[name]
    assert_conforms(sample(model, net, up, immune), *law(rate, net, up, TIMES, immune))


@pytest.mark.parametrize("state", [0, 1])
def test_an_error_of_three_percent_in_one_rate_fails(state):
    def wrong(own, k, m):
        return heat_bath(0)(own, k, m) * (1.03 if own == state else 1)

    result = sample(ns.models.glauber(), KITE, 3)
    assert p_value(result, *law(wrong, KITE, 3, TIMES)) < FALSE_ALARM


def test_long_batches_in_several_buckets_are_exact():
    # Many copies of a small network fill the batches, which one copy never does.
    model, rate, net, _, _ = CASES["table"]
    copies, n = 20_000, net.n_nodes
    edges = np.array(net.edges()) + n * np.arange(copies)[:, None, None]
    many = ns.Network.from_edges(edges.reshape(-1, 2), n_nodes=n * copies)
    initial = {"I": list(range(0, n * copies, n))}
    result = ns.simulate(model, many, initial=initial, times=TIMES, runs=5, seed=1, record="nodes")
    configurations, chances = law(rate, net, [0], TIMES)
    hits = 5 * result.by_node("I").reshape(len(TIMES), copies, n).sum(axis=1)
    assert binomial_p(hits, 5 * copies, chances @ configurations).min() * hits.size > FALSE_ALARM


def test_a_schedule_thaws_a_settled_run():
    schedule = {1: {"temperature": 3}, 2: {"Up -> Down": [2]}}
    result = ns.simulate(
        ns.models.glauber(), KITE, initial={"Up": 7}, times=[0.5, 1.9, 2.5], runs=20_000, seed=1,
        record="nodes", schedule=schedule,
    )  # fmt: skip
    configurations, warm = generator(heat_bath(3), KITE)
    first = start(configurations, 7)
    moved = np.bincount(np.arange(128) & ~16, first @ expm(warm), 128)
    chances = np.array([first, first @ expm(0.9 * warm), moved @ expm(0.5 * warm)])
    assert_conforms(result, configurations, chances)
    exact = ns.solve(
        result.model, KITE, method="exact", initial={"Up": 7}, times=result.times, schedule=schedule
    )
    np.testing.assert_allclose(exact.by_node("Up"), chances @ configurations, atol=1e-8)


def test_a_trigger_fires_at_the_very_flip():
    net, model = ns.networks.complete(200), ns.models.threshold_contagion(0)
    stop = {"I >= 50": {"least": 1000}}
    result = ns.simulate(model, net, initial={"I": 1}, schedule=stop, runs=20, seed=1)
    assert (result.final("I") == 50).all()


def test_neither_threads_nor_recording_change_a_run():
    net = ns.networks.barabasi_albert(20_000, 3, seed=1)
    arguments = {"initial": {"Up": 0.5}, "t_max": 10, "runs": 3, "seed": 2}
    plain = ns.simulate(ns.models.glauber(8), net, workers=1, **arguments)
    logged = ns.simulate(ns.models.glauber(8), net, workers=2, record="events", **arguments)
    assert (plain.counts == logged.counts).all()
    gains = np.bincount(logged.events["run"], np.where(logged.events["after"] == "Up", 1, -1))
    assert (gains == plain.final("Up") - 10_000).all()
