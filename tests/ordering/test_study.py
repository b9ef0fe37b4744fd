import json

import numpy as np
import pytest
from scipy.linalg import expm

import netspread as ns
from netspread.cli import main
from tests.ordering.reference import KITE, generator, heat_bath, start
from tests.simulation.conformance import FALSE_ALARM, binomial_p

GLAUBER = ns.models.glauber()


@pytest.mark.parametrize(
    ("model", "rate", "level"),
    [
        (GLAUBER, heat_bath(0), 1),
        (ns.models.glauber(2), heat_bath(2), 0.7),
        (ns.models.voter(), lambda own, k, m: (k - m if own else m) / k, 1),
    ],
)
def test_times_and_neighbours_follow_the_master_equation(model, rate, level):
    times, runs = [0.5, 2, 6], 100_000
    found = ns.ordering(model, KITE, times=times, runs=runs, seed=1, magnetisation=level)
    spins, rates = generator(rate, KITE)
    going = abs(2 * spins.mean(axis=1) - 1) < level
    first, rates, spins = start(spins, 3)[going], rates[going][:, going], spins[going]
    laws = np.array([first @ expm(rates * time) for time in times])
    assert binomial_p(found.unordered * runs, runs, laws.sum(axis=1)).min() > FALSE_ALARM

    seen = spins @ KITE.to_scipy().toarray()
    # Each is a mean of numbers between 0 and 1: five times the largest possible error.
    error = 5 * 0.5 / np.sqrt(found.unordered * runs)
    laws /= laws.sum(axis=1, keepdims=True)
    for state, own in (("Down", 1 - spins), ("Up", spins)):
        expected = laws @ ((own * seen).sum(axis=1) / (own @ KITE.degrees))
        assert (abs(found.neighbour_probability("Up", given=state) - expected) < error).all()
    assert (abs(found.magnetisation - laws @ abs(2 * spins.mean(axis=1) - 1)) < error).all()


def test_the_voter_model_ends_up_by_the_share_of_link_ends():
    found = ns.ordering(ns.models.voter(), KITE, initial={"Up": [2]}, t_max=1e4, runs=10**4, seed=1)
    assert found.share_ordered.value == 1
    assert binomial_p((found.final_magnetisation == 1).sum(), 10**4, 4 / 16) > FALSE_ALARM


def test_an_immune_neighbour_wastes_a_voters_pick():
    arguments = {"initial": {"Up": [0]}, "immune": [2], "t_max": 99, "runs": 10**4, "seed": 1}
    time = ns.ordering(ns.models.voter(), ns.networks.complete(3), **arguments).mean_time
    assert abs(time.value - 1) < 5 * time.stderr


def test_frozen_and_blinking_runs_are_told_from_slow_ones():
    triangles = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)]

    def fates(edges, up, model=GLAUBER, t_max=20):
        net = ns.Network.from_edges(edges)
        found = ns.ordering(model, net, initial={"Up": up}, t_max=t_max, runs=30, seed=1)
        return set(zip(found.fates, found.end_times, strict=True))

    assert fates([*triangles, (2, 3)], [0, 1, 2]) == {("frozen", 0)}
    chain = [*triangles, (2, 6), (6, 7), (7, 8), (8, 3)]
    assert fates(chain, [0, 1, 2]) == {("blinking", np.inf)}
    assert fates(chain, [0, 1, 2], ns.models.glauber(0.2)) == {("undecided", np.inf)}
    assert fates(chain, [0, 1, 2], ns.models.voter(), 0.01) == {("undecided", np.inf)}
    assert fates(chain, 9) == {("ordered", 0)}


def test_neighbours_come_to_agree_as_mean_field_says_they_do_not(tmp_path):
    net = ns.networks.random_regular(2000, 3, seed=1)
    found = ns.ordering(GLAUBER, net, t_max=100, runs=10, seed=1)
    gap = np.subtract(*(found.neighbour_probability("Up", given=own) for own in ("Up", "Down")))
    assert abs(gap[0]) < 0.03 and gap[-1] > 0.5 and set(found.fates) == {"frozen"}
    found.save(tmp_path / "order.nc")
    loaded = ns.load(tmp_path / "order.nc")
    assert loaded.to_pandas().equals(found.to_pandas()) and loaded.summary() == found.summary()
    assert loaded.plot(tmp_path / "order.svg").axes[0].get_xscale() == "log"


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (ns.models.sir(1, 1), {"t_max": 1}, "two states"),
        (ns.models.annihilation(), {"t_max": 1}, "change one node"),
        (GLAUBER, {}, "t_max"),
        (GLAUBER, {"t_max": 1, "magnetisation": 0}, "above 0"),
        (GLAUBER, {"t_max": 1, "immune": range(7)}, "Every node"),
    ],
)
def test_bad_requests_are_refused(model, arguments, message):
    with pytest.raises(ns.NetspreadError, match=message):
        ns.ordering(model, KITE, **arguments)


def test_the_commands_take_models_of_counts(capsys):
    def run(words, model):
        with pytest.raises(SystemExit) as ended:
            main([*words.split(), "--model", model, "--seed", "1", "--json"])
        assert ended.value.code == 0
        return json.loads(capsys.readouterr().out)

    expected = ns.ordering(GLAUBER, ns.networks.complete(9), t_max=50, seed=1).mean_time.value
    for model in ("glauber", "Down -> Up : step(Up - Down); Up -> Down : step(Down - Up)"):
        assert run("order complete(9) --t-max 50", model)["mean_time"]["value"] == expected
    found = run("compare star(4) --initial Up=2 --times 0.1:10:3:log --runs 9000", "glauber")
    assert found["simulation"]["times"] == [0.1, 1, 10] and next(iter(found["errors"])) == "exact"
