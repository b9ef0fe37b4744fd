import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import netspread as ns
from netspread.plots.degrees import log_binned

Law = ns.DegreeDistribution


def close(value, rel=1e-10):
    return pytest.approx(float(value), rel=rel, abs=0)


@pytest.mark.parametrize(
    "law",
    [
        ns.networks.star(3).degree_distribution(),
        Law.from_network(ns.networks.star(3)),
        Law({3: 0.25, 1: 0.75, 9: 0}),
        Law(pd.Series({1: 3, 3: 1})),
        Law([1, 3, 1], [1, 1, 2]),
        Law([1, 3, 1, 1]),
    ],
)
def test_tables_agree_however_given(law):
    assert (law.degrees.tolist(), law.probabilities.tolist()) == ([1, 3], [0.75, 0.25])
    assert (law.mean, law.kappa, law.k_max) == (1.5, 2, 3)
    assert law.probability([0, 1, 2, 3, 4]).tolist() == [0, 0.75, 0, 0.25, 0]


@pytest.mark.parametrize("mean", [1e-6, 0.5, 4, 1e4])
def test_poisson(mean):
    law = Law.poisson(mean)
    assert law.kappa == close(mean + 1)
    assert law.moment(3) == close(mean**3 + 3 * mean**2 + mean)
    assert law.moment(2 + 1e-12) == close(mean**2 + mean)
    z = 1 - 0.5 / (1 + mean)
    assert law.probabilities @ z**law.degrees == close(math.exp(mean * (z - 1)))


def test_a_finite_power_law_is_its_own_classes():
    law = Law.power_law(2.5, 2, 100)
    assert law.degrees.tolist() == list(range(2, 101))
    assert (law.mean, law.moment(2)) == (close(4.14544630, 2e-9), close(51.60881514))
    assert law.probability(law.degrees) == pytest.approx(law.probabilities, rel=1e-12)
    assert law.probability(2.5) == 0


@pytest.mark.parametrize("k_min", [1, 3, 5000])
@pytest.mark.parametrize("gamma", [2.01, 2.5, 3, 3.01, 4.5, 30])
@pytest.mark.parametrize("continuous", [False, True])
def test_infinite_power_laws_have_exact_moments(gamma, k_min, continuous):
    law = Law.power_law(gamma, k_min, continuous=continuous)

    def total(s):
        return k_min ** (1 - s) / (s - 1) if continuous else special.zeta(s, k_min)

    for order in (1, 2, 3):
        if gamma - order <= 1:
            assert law.moment(order) == math.inf
            continue
        exact = total(gamma - order) / total(gamma)
        assert law.moment(order) == close(exact)
        if order < 3:
            assert law.probabilities @ law.degrees**order == close(exact)
    assert np.all(np.diff(law.degrees) > 0)


@pytest.mark.parametrize(("gamma", "cutoff"), [(0, 3), (1, 0.5), (2.5, 40), (2.1, 1e4)])
@pytest.mark.parametrize("k_max", [None, 450, 2_000_000])
def test_discrete_cut_offs_match_the_plain_sum(gamma, cutoff, k_max):
    law = Law.power_law(gamma, 2, k_max, cutoff)
    k = np.arange(2.0, min(k_max or math.inf, 60 * cutoff) + 1)
    weights = k**-gamma * np.exp(-k / cutoff)
    assert law.moment(2) == close(np.average(k**2, weights=weights))
    for z in (0.1, 0.9, 0.999):
        assert law.probabilities @ z**law.degrees == close(np.average(z**k, weights=weights))


def test_a_very_long_support_keeps_its_moments():
    law = Law.power_law(2.5, 1, 1e9)
    with mpmath.workdps(30):
        totals = [mpmath.zeta(s) - mpmath.zeta(s, mpmath.mpf(10**9 + 1)) for s in (0.5, 2.5)]
    assert law.moment(2) == close(totals[0] / totals[1])
    assert law.probabilities @ law.degrees**2 == close(totals[0] / totals[1])


def test_continuous_cut_offs():
    for cutoff, threshold in [(1e2, 0.0729415848), (1e4, 0.0079066041)]:
        assert 1 / Law.power_law(2.5, 2, None, cutoff, True).kappa == close(threshold, 1e-8)
    assert Law.power_law(3, 2, 50, continuous=True).kappa == close(math.log(25) / (1 / 2 - 1 / 50))


@pytest.mark.parametrize(
    ("gamma", "k_min", "rate", "theta"),
    [
        (2.5, 2, 0.1, 0.3452339091),
        (3.5, 2, 0.3, 0.2204820308),
        (4.5, 2, 0.4, 0.1982843329),
        (3, 3, 0.1, 0.1233123553),
        (3, 1, 0.05, 20 / math.expm1(20)),
    ],
)
def test_classes_solve_the_mean_field_equation(gamma, k_min, rate, theta):
    law = Law.power_law(gamma, k_min, continuous=True)
    k, ends = law.degrees, law.degrees * law.probabilities / law.mean
    root = optimize.brentq(lambda x: ends @ (rate * k / (1 + rate * k * x)) - 1, 0, 1, xtol=1e-20)
    assert root == close(theta, 1e-9 if theta > 1e-3 else 1e-5)


def test_a_law_keeps_its_parameters_and_cannot_change():
    law = pickle.loads(pickle.dumps(Law.power_law(3, 2, k_max=math.inf, continuous=True)))
    assert law.family == "power_law"
    assert law.parameters == {
        "gamma": 3,
        "k_min": 2,
        "k_max": None,
        "cutoff": None,
        "continuous": True,
    }
    assert law.probability(4) == close(2 * 2**2 / 4**3)
    with pytest.raises(AttributeError):
        law.k_min = 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Law({}), "needs a network"),
        (lambda: Law({1: -1, 2: 2}), "negative"),
        (lambda: Law({"one": 1}), "numbers"),
        (lambda: Law([0.5, 0.5]), "whole number"),
        (lambda: Law([1, 2], [1]), "1 weights"),
        (lambda: Law.poisson(0), "above 0"),
        (lambda: Law.power_law(1, 1), "no finite sum"),
        (lambda: Law.power_law(2.5, 0), "at least 1"),
        (lambda: Law.power_law(2.5, 5, 4), "at least 5"),
        (lambda: Law.power_law(2, 1).degrees, "infinite mean"),
    ],
)
def test_bad_distributions_are_refused(build, message):
    with pytest.raises(ns.NetspreadError, match=message):
        build()


def test_logarithmic_bins_keep_a_flat_law_flat_and_a_power_law_s_slope():
    flat, steep = Law.power_law(0, 1, 1000), Law.power_law(2.5, 1, 100_000)
    assert log_binned(flat.degrees, flat.probabilities)[1] == pytest.approx(1 / 1000)
    middles, heights = log_binned(steep.degrees, steep.probabilities)
    assert np.polyfit(np.log(middles), np.log(heights), 1)[0] == pytest.approx(-2.5, abs=0.01)


@pytest.mark.parametrize(
    "law", [Law({0: 1}), Law({4: 1}), Law.poisson(3), Law.power_law(2, 1, continuous=True)]
)
def test_any_law_can_be_drawn(law, tmp_path):
    (axes,) = law.plot(tmp_path / "law.svg").axes
    for line in axes.lines:
        assert line.get_ydata() == pytest.approx(law.probability(line.get_xdata()))
    assert bool(axes.lines) == (law.k_max > 0)
