import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import netspread as ns
from netspread import closed_forms
from tests.ordering.reference import KITE
from tests.simulation import reference
from tests.simulation.conformance import RUNS, assert_conforms

MODEL, FULL = ns.models.annihilation(), {"A": 1.0}


@pytest.fixture(scope="module")
def net():
    return ns.networks.power_law(5000, gamma=2.5, k_min=3, seed=1)


@pytest.mark.parametrize("options", [{}, {"excess": True}])
@pytest.mark.parametrize("method", ["hmf", "hmf_correlated"])
def test_the_mean_fields_give_a_walker_all_its_links(method, options):
    net, times = ns.networks.barabasi_albert(300, 2, seed=1), [1, 10, 100]
    k, of_node, sizes = np.unique(net.degrees, return_inverse=True, return_counts=True)
    links = np.outer(k * sizes, k * sizes).astype(float)
    if method == "hmf_correlated":
        member = np.eye(len(k))[of_node]
        links = member.T @ net.to_scipy() @ member
    given = links / links.sum(axis=1, keepdims=True)

    def slope(_, rho):
        return k * (1 - 2 * rho) * (given @ (rho / k)) - rho

    expected = solve_ivp(slope, (0, 100), np.ones(len(k)), "LSODA", times, rtol=1e-10, atol=1e-13).y
    found = ns.solve(MODEL, net, method=method, initial=FULL, times=times, **options)
    np.testing.assert_allclose(found.fraction("A"), sizes @ expected / 300, rtol=1e-6)


@pytest.mark.parametrize(("model", "initial"), [(MODEL, {"A": 5}), (ns.models.voter(), {"Up": 3})])
def test_runs_follow_the_master_equation(model, initial):
    initial = initial | {state: "rest" for state in model.states if state not in initial}
    times = [0.5, 3]
    runs = ns.simulate(model, KITE, initial=initial, times=times, runs=RUNS, seed=1, record="nodes")
    assert_conforms(runs, *reference.law(model, KITE, initial, times))
    assert "utbreak" not in runs.summary()


def test_the_mean_field_follows_walkers_on_an_annealed_network(net):
    # On static links a walker goes back over its own tracks, which slows the reaction.
    arguments = {"initial": FULL, "times": [1, 5, 20], "runs": 100, "seed": 1, "methods": ["hmf"]}
    annealed, static = (ns.compare(MODEL, n, **arguments) for n in (net.annealed(), net))
    theory = annealed["hmf"].fraction("A")
    assert annealed.simulation.fraction("A") == pytest.approx(theory, rel=0.03)
    assert 1.03 < static.simulation.fraction("A")[-1] / theory[-1] < 1.5


def test_the_quasi_static_solution_is_the_mean_field_at_late_times(net):
    times = [1000, 3000]
    found = ns.solve(MODEL, net, method="hmf", initial={"A": 0.01}, times=times)
    rho = closed_forms.annihilation_density(times, net, rho0=0.01)
    assert rho == pytest.approx(found.fraction("A"), rel=0.005)
    by_node = closed_forms.annihilation_occupation(
        net.degrees, rho=rho[0], mean_degree=net.moment(1)
    )
    assert by_node == pytest.approx(found.by_node("A")[0], rel=0.01)
    crossover = closed_forms.annihilation_crossover(net)
    assert np.diff(1 / found.fraction("A"))[0] / 2000 == pytest.approx(crossover.slope, rel=0.005)
    assert closed_forms.annihilation_density(crossover.time, net) == pytest.approx(
        crossover.density
    )


def test_the_infinite_network_has_its_three_laws():
    def inverse(t, gamma):
        return 1 / closed_forms.power_law_annihilation(t, gamma=gamma)

    # With γ = 5/2, F = √x arctan(1/√x) for x = 2ρ/3.
    time = quad(lambda z: 1 / (z * (1.5 * z) ** -0.5 * np.arctan((1.5 * z) ** 0.5)), 1, 500)[0]
    assert inverse(time, 2.5) == pytest.approx(500, rel=1e-8)
    assert np.log10(inverse(1e9, 2.25) / inverse(1e8, 2.25)) == pytest.approx(4, rel=1e-6)
    assert inverse(1e12, 4) == pytest.approx(8 / 3 * 1e12, rel=1e-6)
    assert 1 < inverse(1e40, 3) / (1e40 * np.log(1e40)) < 1.05


def test_the_slope_grows_as_the_fourth_root_of_the_size():
    small, large = (
        closed_forms.annihilation_crossover(
            ns.DegreeDistribution.power_law(2.5, 2, n**0.5, continuous=True)
        )
        for n in (1e14, 1e18)
    )
    assert large.slope / small.slope == pytest.approx(10, rel=0.01)
    assert large.time / small.time == pytest.approx(10, rel=0.01)
    with pytest.raises(ns.NetspreadError, match="no crossover"):
        closed_forms.annihilation_crossover(ns.DegreeDistribution.power_law(2.5, 2))


@pytest.mark.parametrize(
    ("times", "scale"), [(np.geomspace(0.1, 100, 13), "log"), (np.linspace(0, 100, 13), "linear")]
)
def test_log_spaced_times_get_logarithmic_axes(net, times, scale, tmp_path):
    found = ns.compare(MODEL, net, initial=FULL, times=times, runs=2, seed=1, methods=["hmf"])
    for result in (found, found.simulation):
        axes = result.plot(tmp_path / "a.svg").axes[0]
        assert (axes.get_xscale(), axes.get_yscale()) == (scale, scale)
