"""The mean-field maps: their SIS forms, reference values, limits and printed equations."""

import math

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy.optimize import brentq

import netspread as ns
from tests.simulation.cases import PLAIN, WEIGHTED, WEIGHTED_ARCS, WITH_ISOLATED
from tests.simulation.discrete_cases import CASES, SIR, SIS, STEPS, STRAINS, VACCINE, Stepped

MAPS = ["well_mixed", "hmf", "hmf_correlated", "qmf"]
KARATE = ns.as_network(nx.karate_club_graph())
MOBILE = Stepped(
    "S + I -> 2I : b; I + S -> S + I : d per I; I -> S : m; I + S -> R + S : z; R -> S : w",
    b=0.3,
    d=0.5,
    m=0.2,
    z=0.05,
    w=0.4,
)


def test_sis_maps_are_the_textbook_ones():
    beta, mu, k = 0.4, 0.3, KARATE.degrees
    links, n = KARATE.to_scipy().toarray(), KARATE.n_nodes
    infected = {
        ("well_mixed", False): lambda x: 1 - (1 - k.mean() / (n - 1) * beta * x) ** (n - 1),
        ("hmf", False): lambda x: 1 - (1 - beta * (k @ x) / k.sum()) ** k,
        ("hmf", True): lambda x: k * beta * (k @ x) / k.sum(),
        ("qmf", False): lambda x: 1 - (1 - beta * links * x).prod(axis=1),
    }
    for (method, linearised), chance in infected.items():
        x, options = np.full(n, 0.002), {"linearised": True} if linearised else {}
        for _ in range(3):
            x = (1 - mu) * x + (1 - x) * chance(x)
        result = ns.solve(SIS, KARATE, method=method, initial={"I": 0.002}, t_max=3, **options)
        assert result.by_node("I")[-1] == pytest.approx(x, rel=1e-12)


def test_karate_prevalence_and_thresholds():
    sis = ns.models.sis(0.25, 0.5, **STEPS)
    assert ns.steady_state(sis, KARATE, method="qmf").fraction("I") == pytest.approx(0.439276, 2e-6)
    for method, ratio in [("well_mixed", 34 / 156), ("hmf", 0.12871287), ("qmf", 0.14868346)]:
        found = ns.threshold(sis, KARATE, method=method)
        assert found.value == pytest.approx(0.5 * ratio, rel=1e-7)
        assert pytest.approx(0.5 / ratio, rel=1e-7) == found.R0
        assert found.growth_rate == pytest.approx(math.log(0.5 + 0.25 / ratio), rel=1e-7)


def test_no_probability_may_be_enough():
    assert (
        ns.threshold(SIS, ns.DegreeDistribution.poisson(0.2), method="well_mixed").value == np.inf
    )


@pytest.mark.parametrize("method", ["hmf", "qmf"])
def test_prevalence_just_above_the_threshold(method):
    excess, mu, k = 1e-8, 0.5, 4
    beta = mu / k * (1 + excess)
    net = ns.networks.random_regular(10, k, seed=1)
    found = ns.steady_state(ns.models.sis(beta, mu, **STEPS), net, method=method).fraction("I")
    assert found == pytest.approx(excess / (1 + (k - 1) * beta / 2), rel=1e-4)


@pytest.mark.parametrize("excess", [1e-8, 1e-4])
def test_final_size_just_above_the_threshold(excess):
    model = ns.models.sir(0.125 * (1 + excess), 0.5, **STEPS)
    steady = ns.steady_state(model, ns.DegreeDistribution.poisson(4), method="well_mixed")
    assert steady.fraction("R") == pytest.approx(2 * excess * (1 - 4 * excess / 3), rel=1e-4)


@pytest.mark.parametrize("method", MAPS)
@pytest.mark.parametrize("net", [WITH_ISOLATED, WEIGHTED_ARCS])
@pytest.mark.parametrize(
    "model",
    [
        ns.models.sirs(1, 0.2, 0.3, **STEPS),
        ns.models.contact_process(0.9, 0.2, **STEPS),
        Stepped("S + I -> E + I : 1 per S; E -> I : 0.5; I -> S : 0.2"),
        VACCINE,
    ],
)
def test_the_steady_state_is_where_the_course_ends(model, net, method):
    arguments = {"method": method, "initial": {"I": [0]}, "immune": [2]}
    end = ns.solve(model, net, times=[10**9], **arguments).by_node("I")[0]
    assert ns.steady_state(model, net, **arguments).by_node("I") == pytest.approx(end, abs=1e-10)


@pytest.mark.parametrize("mu", [1, 0.3, 0.004])
def test_final_size_in_an_infinite_population_is_the_classical_one(mu):
    """ln s falls by β⟨k⟩ i a step, and the i sum to r/μ."""
    model, degrees = ns.models.sir(mu / 2, mu, **STEPS), ns.DegreeDistribution.poisson(4)
    steady = ns.steady_state(model, degrees, method="well_mixed")
    assert steady.fraction("R") == pytest.approx(0.796812130020, rel=2e-6)
    course = ns.solve(model, degrees, method="well_mixed", initial={"I": 0.01})
    assert course.fraction("R")[-1] == pytest.approx(0.800203967677, rel=1e-6)


def test_the_linearised_map_has_the_continuous_fixed_point_and_fails_on_hubs():
    degrees = ns.DegreeDistribution.power_law(2.5, 2, k_max=100)
    sis = ns.models.sis(0.1, 0.5, **STEPS)
    steady = ns.steady_state(sis, degrees, method="hmf", linearised=True)
    assert steady.fraction("I") == pytest.approx(0.18034109, rel=1e-7)
    assert "above 1" in steady.notes[0]
    with pytest.raises(ns.NetspreadError, match="outside 0 to 1"):
        ns.solve(sis, degrees, method="hmf", linearised=True, initial={"I": 0.5}, t_max=9)


def test_a_map_that_oscillates_says_so():
    cycle = Stepped("A -> B : 1; B -> A : 1")
    steady = ns.steady_state(cycle, PLAIN, method="well_mixed", initial={"A": 1.0})
    assert steady.fraction("A") == pytest.approx(0.5)
    assert "oscillate" in steady.notes[0]


@pytest.mark.parametrize("name", ["two strains", "vaccine", "seair, weighted", "contact process"])
def test_the_first_step_from_a_known_start_is_exact(name):
    model, net, _, _ = CASES[name]
    first, second = model.states[1:3] if len(model.states) > 2 else model.states[::-1]
    initial = {first: [1, 4], second: [2], "rest": "S"}
    mapped, exact = (
        ns.solve(model, net, method=method, initial=initial, t_max=1) for method in ("qmf", "exact")
    )
    for state in model.states:
        assert mapped.by_node(state) == pytest.approx(exact.by_node(state), abs=1e-13)


def test_two_strains_share_a_hub_of_a_hundred_thousand():
    n = 100_000
    initial = {"A": list(range(1, n // 4 + 1)), "B": list(range(n // 4 + 1, n + 1))}
    result = ns.solve(STRAINS, ns.networks.star(n), method="qmf", initial=initial, t_max=1)
    assert result.by_node("A")[1, 0] == pytest.approx(0.6 / (0.6 + 3 * 0.45), rel=1e-4)


@pytest.mark.parametrize("method", MAPS)
def test_walkers_are_conserved(method):
    walk = Stepped("A + E -> E + A : 1 per A; A + E -> E + A : 1")
    result = ns.solve(walk, WEIGHTED_ARCS, method=method, initial={"A": [0, 3]}, t_max=30)
    assert result.fraction("A") == pytest.approx(0.4, rel=1e-12)


@pytest.mark.parametrize("method", MAPS)
@pytest.mark.parametrize("name", CASES)
def test_small_probabilities_give_continuous_time(name, method):
    model, net, initial, immune = CASES[name]
    small = model.with_parameters(**{key: 1e-6 * x for key, x in model.parameters.items()})
    arguments = {"method": method, "initial": initial, "immune": immune, "times": [0, 3]}
    stepped = ns.solve(small, net, **arguments)
    flowing = ns.solve(ns.Model(model.text, **small.parameters), net, **arguments)
    for state in model.states:
        change, limit = (np.diff(x.by_node(state), axis=0) for x in (stepped, flowing))
        assert change == pytest.approx(limit, abs=1e-10)


@pytest.mark.parametrize("method", MAPS)
@pytest.mark.parametrize(
    ("model", "net"), [(VACCINE, PLAIN), (MOBILE, WEIGHTED), (SIR, WEIGHTED_ARCS)]
)
def test_the_growth_rate_is_that_of_the_map_and_vanishes_at_the_threshold(model, net, method):
    vary = next(iter(model.parameters))

    def growth(value):
        varied = model.with_parameters(**{vary: value})
        start = {"I": 1e-120}
        course = ns.solve(varied, net, method=method, initial=start, times=[149, 150])
        return np.diff(np.log(course.fraction("I")))[0]

    found = ns.threshold(model, net, vary=vary, method=method)
    assert found.growth_rate == pytest.approx(growth(model.parameters[vary]), abs=1e-7)
    assert growth(found.value) == pytest.approx(0, abs=1e-7)


def test_a_weight_saturates_in_the_threshold():
    net = ns.Network.from_edges([(0, 1)], weights=[3])
    expected = brentq(lambda p: 1 - (1 - p) ** 3 - 0.3, 0, 1)
    assert ns.threshold(SIS, net, method="qmf").value == pytest.approx(expected)


def evaluate(term, values, ranges, definitions):
    """A printed expression as a number. `values` are by name, with subscripts as arguments."""

    def at(part, **more):
        return evaluate(part, values | more, ranges, definitions)

    if isinstance(term, sympy.Sum | sympy.Product):
        parts = [at(term.function, **{term.variables[0].name: index}) for index in ranges]
        return sum(parts) if isinstance(term, sympy.Sum) else math.prod(parts)
    if isinstance(term, sympy.Integral):
        points, weights = np.polynomial.legendre.leggauss(4)
        return weights @ [at(term.function, u=(point + 1) / 2) for point in points] / 2
    if isinstance(term, sympy.Indexed):
        name, indices = term.base.label.name, [values[index.name] for index in term.indices]
        if name in definitions:
            left, right, _ = definitions[name]
            return at(right, **{left.indices[0].name: indices[0]})
        return values[name](*indices)
    if isinstance(term, sympy.Symbol):
        return at(definitions[term.name].right) if term.name in definitions else values[term.name]
    if term.is_Number:
        return float(term)
    return {sympy.Add: sum, sympy.Mul: math.prod, sympy.Pow: lambda x: x[0] ** x[1]}[term.func](
        [at(part) for part in term.args]
    )


@pytest.mark.parametrize("model", [SIR, VACCINE, MOBILE])
@pytest.mark.parametrize(
    ("method", "options"), [*((method, {}) for method in MAPS), ("hmf", {"linearised": True})]
)
def test_the_printed_map_is_the_one_that_is_iterated(model, method, options):
    result = ns.solve(model, PLAIN, method=method, initial={"I": 0.1}, times=[1, 2], **options)
    lines = ns.equations(model, method=method, **options).lines
    links, k = PLAIN.to_scipy().toarray(), PLAIN.degrees
    node_of = {degree: node for node, degree in enumerate(k)}
    places = dict(enumerate(range(5))) if method == "qmf" else node_of
    values = {**model.parameters, "N": 5, "⟨k⟩": k.mean(), "A": lambda i, j: links[i, j]}
    values |= {"s": k.__getitem__, "r": k.__getitem__, "P": lambda q: np.mean(k == q)}
    if method == "hmf_correlated":
        values["P"] = lambda a, b: links[k == a][:, k == b].sum() / k[k == a].sum()
    for state in model.states:
        now = result.by_node(state)[0]
        values[state] = now[0] if method == "well_mixed" else lambda x, now=now: now[places[x]]
    definitions = {str(line.left).partition("[")[0]: line for line in lines[len(model.states) :]}
    for state, line in zip(model.states, lines, strict=False):
        for place, node in places.items():
            printed = evaluate(line.right, values | {"i": place, "k": place}, places, definitions)
            assert printed == pytest.approx(result.by_node(state)[1, node], rel=1e-10)


def test_the_chain_is_printed_as_a_product_only_where_it_is_one():
    assert "T_yx = Π_i" in ns.equations(SIS, method="exact").text
    assert len(ns.equations(MOBILE, method="exact").lines) == 1
