import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import netspread as ns
from tests.simulation import reference
from tests.simulation.cases import CASES
from tests.simulation.conformance import RUNS, assert_conforms

TIMES = [0.4, 1.5]


@pytest.mark.parametrize(
    "name", ["sis", "sis, arcs", "rumour", "walkers", "voter, arcs", "three ways to infect"]
)
def test_runs_follow_the_master_equation_of_the_expected_weights(name):
    model, net, initial, _ = CASES[name]
    weights = net.to_scipy().toarray()
    expected = sparse.csr_array(np.outer(weights.sum(1), weights.sum(0)) / weights.sum())
    dense = SimpleNamespace(n_nodes=net.n_nodes, index_of=net.index_of, to_scipy=lambda: expected)
    result = ns.simulate(
        model, net.annealed(), initial=initial, times=TIMES, runs=RUNS, seed=1, record="nodes"
    )
    assert_conforms(result, *reference.law(model, dense, initial, TIMES))


@pytest.mark.parametrize("model", [ns.models.sis(0.3, 1), ns.models.sir(0.4, 1)])
def test_hmf_is_exact_on_a_large_one_and_qmf_is_hmf(model):
    net = ns.networks.power_law(100_000, 2.8, 2, k_max=30, seed=1).annealed()
    start = {"initial": {"I": 0.05}, "times": [1, 3, 8]}
    runs = ns.simulate(model, net, runs=20, seed=1, **start)
    hmf, qmf = (ns.solve(model, net, method=method, **start) for method in ("hmf", "qmf"))
    assert (abs(runs.fraction("S") - hmf.fraction("S")) < 6 * runs.stderr("S")).all()
    assert qmf.fraction("S") == pytest.approx(hmf.fraction("S"), rel=1e-5)
    for method in ("hmf", "qmf"):
        found = ns.threshold(model, net, method=method).value
        assert found == pytest.approx(net.moment(1) / net.moment(2))
    steady = (ns.steady_state(model, net, method=method).fraction("S") for method in ("hmf", "qmf"))
    assert next(steady) == pytest.approx(next(steady))


def test_final_sizes_and_saturation():
    net = ns.Network.from_edges([(0, 1), (2, 3)], n_nodes=5).annealed()
    assert set(ns.final_size(ns.models.si(1), net, initial={"I": [0]}, runs=20)) == {4}


def test_what_needs_edges_is_refused():
    net = pickle.loads(pickle.dumps(ns.networks.star(4).annealed()))
    sis = ns.models.sis(1, 1)
    assert (net.n_edges, net.spectral_radius()) == (4, 2.5)
    assert list(ns.methods(sis, net)) == ["well_mixed", "hmf", "qmf"]
    for call in (net.edges, net.to_networkx, net.assortativity):
        with pytest.raises(ns.NetspreadError, match="no stored edges"):
            call()
