import numpy as np
import pytest
from scipy.special import zeta

import netspread as ns
from netspread import walks
from tests.walks.cases import CASES, step_matrix

approx = pytest.approx
NET = ns.networks.barabasi_albert(200, 2, seed=1)


def test_factorised_rates_give_their_law_on_any_graph():
    # f = 1/k, g = k^(−1/2) and s = 1/(k + k′), so that π ∝ k g/f.
    law = NET.degrees**1.5 / (NET.degrees**1.5).sum()
    hop = "1 / k / k_next^0.5 / (k + k_next)"
    assert walks.stationary(NET, hop=hop) == approx(law)
    theory = walks.solve(NET, times=[10**12], hop=hop)
    by_degree = theory.degree_values**1.5 / (NET.degrees**1.5).sum()
    assert theory.by_degree("occupation") == approx(by_degree)
    assert theory.by_degree("present")[0] == approx(by_degree)
    metropolis = walks.stationary(NET, hop=lambda k, k_next: np.minimum(1, k / k_next))
    assert metropolis == approx(np.full(200, 1 / 200))


def test_arrhenius_equilibrium():
    cold = walks.Arrhenius(0.1, E0=2, r0=0.5)
    weights = NET.degrees**21.0
    assert walks.stationary(NET, hop=cold) == approx(weights / weights.sum(), rel=1e-9, abs=0)
    assert cold.equilibrium(NET, k=2) == approx(
        weights[NET.degrees == 2].sum() / weights.sum(), rel=1e-9, abs=0
    )
    law, k = ns.DegreeDistribution.power_law(3.5, 3), np.arange(3, 9)
    assert walks.Arrhenius(1).equilibrium(law, k=k) == approx(k**-1.5 / zeta(1.5, 3))
    assert walks.glass_temperature(3.5, E0=3) == 2
    assert walks.glass_temperature(2) == np.inf
    with pytest.raises(ns.NetspreadError, match="glass temperature, 2:"):
        walks.Arrhenius(2, E0=3).equilibrium(law, k=3)


@pytest.mark.parametrize(
    ("net", "hop"),
    [
        *(CASES[name] for name in ("simple", "periodic", "weighted", "Arrhenius")),
        (ns.networks.complete(2), None),
        (NET, walks.Arrhenius(0.4)),
    ],
)
def test_relaxation_time_against_the_spectrum(net, hop):
    second = np.sort(np.linalg.eigvals(step_matrix(net, hop)).real)[-2]
    assert walks.relaxation_time(net, hop=hop) == approx(1 / (1 - second))


def test_relaxation_among_classes():
    # A star's two classes swap at the rates 1 and 1/9.
    hop = walks.Arrhenius(1)
    assert walks.relaxation_time(ns.networks.star(9), hop=hop, method="hmf") == approx(0.9)


def test_below_the_glass_temperature_the_deepest_trap_sets_the_time():
    for k_max in (100, 400):
        law = ns.DegreeDistribution.power_law(3, 2, k_max=k_max)
        time = walks.relaxation_time(law, hop=walks.Arrhenius(0.5), method="hmf")
        assert (k_max - 1) ** 2 < time < k_max**2


@pytest.mark.parametrize(
    ("hop", "words"),
    [
        ("k", r"r\(3 → 1\) is 3"),
        ("1/q", "Unknown name"),
        ("1/k k", "Hop rate, line 1"),
        (lambda k, k_next: min(1, k / k_next), "np.minimum"),
        (lambda k, k_next: np.log(-k), "is nan"),
        (0.5, "hop must be"),
        (walks.Arrhenius(1e-3), "Raise the temperature"),
    ],
)
def test_bad_rates(hop, words):
    with pytest.raises(ns.NetspreadError, match=words):
        walks.stationary(ns.networks.star(3), hop=hop)


def test_no_relaxation_time_without_detailed_balance():
    for net, hop in (CASES["directed"], CASES["hop rates"]):
        with pytest.raises(ns.NetspreadError, match="detailed balance"):
            walks.relaxation_time(net, hop=hop)
