"""The closed forms against reference values, and the general solvers against them."""

import math

import numpy as np
import pytest

import netspread as ns
from netspread import closed_forms as forms

GAMMAS = [2.2, 2.5, 3, 3.5, 4, 4.5, 7]


def relative(expected, error):
    """With no absolute allowance, which would pass any tiny value."""
    return pytest.approx(expected, rel=error, abs=0)


def density(gamma, k_min, **cut):
    return ns.DegreeDistribution.power_law(gamma, k_min, continuous=True, **cut)


def test_well_mixed_reference_values():
    sizes = [0, 0, 0.582811643866, 0.796812130020, 0.892644753609, 0.940479790707, 1]
    assert forms.sir_final_size([0, 1, 1.5, 2, 2.5, 3, 1e6]) == relative(sizes, 1e-11)
    assert forms.sir_final_size(2, i0=0.01) == relative(0.800203967677, 1e-11)
    assert forms.sir_final_size(1 + 2**-30) == relative(2**-29, 1e-6)
    assert forms.sir_final_size(4, immune=0.5) == relative(0.796812130020 / 2, 1e-11)
    assert forms.sir_peak(2) == relative(0.153426409720, 1e-11)
    assert forms.sir_peak(0.9, i0=0.1) == 0.1


@pytest.mark.parametrize("mu", [0, 1, 2, 3])
def test_the_logistic_curve_solves_well_mixed_sis(mu):
    sis, degrees = ns.models.sis(0.5, mu), ns.DegreeDistribution.poisson(4)
    course = ns.solve(sis, degrees, method="well_mixed", initial={"I": 0.1}, t_max=5)
    assert forms.logistic(course.times, b=2, mu=mu, i0=0.1) == relative(course.fraction("I"), 1e-6)
    assert forms.logistic(math.inf, b=2, mu=mu, i0=0.1) == pytest.approx(max(0, 1 - mu / 2))


def test_peak_and_final_size_with_immunity_match_the_course():
    sir, degrees = ns.models.sir(1, 1), ns.DegreeDistribution.poisson(4)
    start, times = {"I": 0.05, "R": 0.2}, [*np.linspace(0, 3, 3001), 50]
    course = ns.solve(sir, degrees, method="well_mixed", initial=start, times=times)
    assert forms.sir_peak(4, i0=0.05, immune=0.2) == relative(course.fraction("I").max(), 1e-6)
    size = forms.sir_final_size(4, i0=0.05, immune=0.2)
    assert size == relative(course.fraction("R")[-1] - 0.2, 1e-6)


@pytest.mark.parametrize(
    ("gamma", "k_min", "lam", "theta", "prevalence"),
    [
        (3, 3, 0.1, 0.1233123553, 0.0648638510),
        (2.5, 2, 0.1, 0.3452339091, 0.1356284743),
        (3.5, 2, 0.3, 0.2204820308, 0.1718697049),
        (4.5, 2, 0.4, 0.1982843329, 0.1780437750),
    ],
)
def test_sis_reference_values(gamma, k_min, lam, theta, prevalence):
    assert forms.power_law_sis(lam, gamma=gamma, k_min=k_min) == relative((prevalence, theta), 1e-9)


def test_gamma_three():
    lam = np.array([0.001, 0.02, 1.0])
    x = 1 / np.expm1(1 / (3 * lam))
    found = forms.power_law_sis(lam, gamma=3, k_min=3)
    assert found.prevalence == relative(2 * x * (1 - x / (3 * lam)), 1e-11)
    assert forms.power_law_sir(0.1, gamma=3, k_min=3) == relative(0.0749755484, 1e-9)
    assert forms.power_law_sir(0.1, gamma=3, k_min=3, excess=False) == relative(0.0999709323, 1e-9)
    small = 2 * math.exp(1 - np.euler_gamma - 1 / 3 - 1 / 0.03)
    assert forms.power_law_sir(0.01, gamma=3, k_min=3) == relative(small, 1e-10)


def test_thresholds():
    def threshold(gamma, **others):
        return forms.power_law_threshold(gamma=gamma, k_min=2, **others)

    assert threshold(2.5, cutoff=100) == relative(0.0729415848, 1e-9)
    assert threshold(2.5, cutoff=1e4) == relative(0.0079066041, 1e-8)
    assert threshold(2.5, k_max=2e12) == relative(0.5e-6, 1e-5)
    assert threshold(3, k_max=2e12) == relative(1 / (2 * math.log(1e12)), 1e-9)
    assert threshold(3, cutoff=2e12) == relative(1 / (2 * (math.log(1e12) - np.euler_gamma)), 1e-9)
    assert [threshold(gamma) for gamma in (2.5, 3, 4)] == [0, 0, 0.25]
    assert threshold(4, excess=True) == relative(1 / 3, 1e-15)


def size(lam, gamma, sir, **options):
    if sir:
        return forms.power_law_sir(lam, gamma=gamma, k_min=2, **options)
    return forms.power_law_sis(lam, gamma=gamma, k_min=2, **options).prevalence


@pytest.mark.parametrize("sir", [False, True])
@pytest.mark.parametrize("gamma", GAMMAS)
def test_the_onset_has_its_exponent_and_its_leading_order(gamma, sir):
    critical = forms.power_law_threshold(gamma=gamma, k_min=2, excess=sir)
    distances = np.array([1, 2]) * (1e-30 if gamma < 3 else 0.01 if gamma == 3 else 1e-8)
    exact = size(critical + distances, gamma, sir)
    # At 4 the corrections fall only as 1/ln x, which is about 1/20 here.
    error = 0.06 if gamma == 4 else 1e-3
    assert size(critical + distances, gamma, sir, leading_order=True) == relative(exact, error)
    if gamma != 3:
        assert math.log2(exact[1] / exact[0]) == relative(forms.critical_exponent(gamma), error)
    assert size(0.999 * critical, gamma, sir) == 0


@pytest.mark.parametrize("sir", [False, True])
@pytest.mark.parametrize("gamma", GAMMAS)
def test_the_general_solver_agrees(gamma, sir):
    critical = forms.power_law_threshold(gamma=gamma, k_min=2, excess=sir)
    nearest = {2.2: 1e-7, 2.5: 2e-5, 3: 0.027, 3.5: 1e-5}.get(gamma, 2e-8)
    for lam in critical + np.array([nearest, 0.1, 5]):
        model = (ns.models.sir if sir else ns.models.sis)(lam, 1)
        steady = ns.steady_state(model, density(gamma, 2), method="hmf")
        assert steady.fraction("R" if sir else "I") == relative(size(lam, gamma, sir), 1e-4)


def test_the_general_solver_says_where_it_stops():
    steady = ns.steady_state(ns.models.sis(0.01, 1), density(3, 2), method="hmf")
    assert "not resolved" in steady.notes[-1]


def test_the_linearised_map_rests_at_the_closed_form():
    sis = ns.models.sis(0.05, 0.5, clock="discrete")
    steady = ns.steady_state(sis, density(3, 3), method="hmf", linearised=True)
    assert steady.fraction("I") == relative(0.0648638510, 1e-6)


@pytest.mark.parametrize("sir", [False, True])
@pytest.mark.parametrize("cut", [{}, {"k_max": 1e6}, {"cutoff": 50}, {"k_max": 90, "cutoff": 50}])
@pytest.mark.parametrize("gamma", [2.5, 3, 3.1, 4.5])
def test_the_general_threshold_agrees(gamma, cut, sir):
    model = (ns.models.sir if sir else ns.models.sis)(0.1, 1)
    expected = forms.power_law_threshold(gamma=gamma, k_min=2, excess=sir, **cut)
    assert ns.threshold(model, density(gamma, 2, **cut), method="hmf").value == relative(
        expected, 1e-9
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: forms.power_law_sis(0.1, gamma=2, k_min=1), "above 2"),
        (lambda: forms.power_law_threshold(gamma=1.5, k_min=1), "above 2"),
        (lambda: forms.power_law_sir(0.1, gamma=3, k_min=0.5), "excess=False"),
        (lambda: forms.power_law_sis(9, gamma=4, k_min=2, leading_order=True), "Leave out"),
        (lambda: forms.sir_peak([2, math.nan]), "at least 0"),
        (lambda: forms.sir_final_size("2"), "a number"),
        (lambda: forms.sir_final_size(2, i0=0.6, immune=0.6), "add up to 1.2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ns.NetspreadError, match=message):
        call()
