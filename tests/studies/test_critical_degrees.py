import math

import networkx as nx
import numpy as np
import pytest

import netspread as ns

Degrees = ns.DegreeDistribution
SIS = ns.models.sis(beta=0.25, mu=1)
CERTAIN = ns.models.si(beta=1)


def critical(model, degrees, strategy, method=None):
    study = ns.immunization(model, degrees, strategies=[strategy], method=method)
    return study.critical_theory[strategy]


@pytest.mark.parametrize(("m", "thinned"), [(2, 0.0211853), (3, 0.0843252), (4, 0.165904)])
def test_targeted_sis_on_a_cubic_density(m, thinned):
    degrees = Degrees.power_law(3, m, continuous=True)
    assert critical(SIS, degrees, "degree") == pytest.approx(math.exp(-2 / (m * 0.25)), rel=1e-8)
    found = critical(SIS, degrees, "degree", "hmf_thinned")
    assert found == pytest.approx(thinned, rel=5e-6)
    assert -m / 2 * math.log(found) + math.sqrt(found) == pytest.approx(4)
    assert critical(SIS, degrees, "random") == 1


@pytest.mark.parametrize(("m", "expected"), [(2, 0.215224), (3, 0.402336)])
def test_targeted_certain_transmission_on_a_cubic_density(m, expected):
    degrees = Degrees.power_law(3, m, continuous=True)
    assert critical(CERTAIN, degrees, "degree") == pytest.approx(expected, abs=1e-6)


def test_targeted_sis_on_the_exact_law_of_preferential_attachment():
    k = np.arange(3, 300_000.0)
    degrees = Degrees(k, 1 / (k * (k + 1) * (k + 2)))
    assert critical(SIS, degrees, "degree") == pytest.approx(0.06447, abs=1e-5)


def test_a_power_law_gives_what_its_table_gives():
    k = np.arange(2, 5001.0)
    law, table = Degrees.power_law(2.5, 2, cutoff=40), Degrees(k, k**-2.5 * np.exp(-k / 40))
    expected = ns.immunization(SIS, table).critical_theory
    assert ns.immunization(SIS, law).critical_theory == pytest.approx(expected, rel=1e-8)


def test_acquaintance():
    study = ns.immunization(CERTAIN, Degrees.power_law(3, 2, k_max=100))
    assert study.namings == pytest.approx(0.625462, abs=1e-6)
    assert study.critical_theory["acquaintance"] == pytest.approx(0.410123, abs=1e-6)


def test_random():
    degrees, kappa = Degrees({2: 1, 10: 1}), 52 / 6
    assert critical(SIS, degrees, "random") == pytest.approx(1 - 1 / (0.25 * kappa))
    for model, chance in [
        (ns.models.sir(beta=1, mu=1), 0.5),
        (ns.models.seir(beta=1, sigma=0.3, mu=3), 0.25),
    ]:
        assert critical(model, degrees, "random") == pytest.approx(1 - 1 / (chance * (kappa - 1)))


def test_hmf_agrees_with_immune_nodes_on_a_network_of_those_degrees():
    net = ns.as_network(nx.barabasi_albert_graph(4000, 3, seed=1))
    on_nodes = ns.immunization(
        SIS, net, strategies=["degree"], method="hmf", fractions=[0], runs=0, seed=1
    )
    expected = critical(SIS, net.degree_distribution(), "degree")
    assert on_nodes.critical_theory["degree"] == math.ceil(4000 * expected) / 4000


@pytest.mark.parametrize("degrees", [Degrees.poisson(2), Degrees({0: 1})])
def test_below_the_threshold_nobody_is_needed(degrees):
    assert set(ns.immunization(SIS, degrees).critical_theory.values()) == {0}


def test_what_degrees_cannot_give(tmp_path):
    degrees = Degrees.poisson(8)
    study = ns.immunization(SIS, degrees)
    assert study.to_pandas()["strategy"].tolist() == ["random", "degree", "acquaintance"]
    assert len(study.plot(tmp_path / "bars.svg").axes[0].patches) == 3
    for call, message in [
        (study.whom, "no nodes"),
        (lambda: ns.immunize(degrees, fraction=0.1, strategy="degree"), "no nodes"),
        (lambda: ns.immunization(SIS, degrees, strategies=["spectral"]), "needs a network"),
        (lambda: ns.immunization(SIS, degrees, fractions=[0.1]), "only critical"),
        (lambda: ns.immunization(SIS, degrees, method="qmf"), "hmf_thinned"),
        (lambda: ns.immunization(SIS, Degrees.power_law(2, 1)), "finite mean"),
        (
            lambda: ns.immunization(ns.Model("S + I -> I + I : 2 per I; I -> S : 1"), degrees),
            "linear in the degree",
        ),
    ]:
        with pytest.raises(ns.NetspreadError, match=message):
            call()
