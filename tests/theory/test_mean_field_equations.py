"""The printed equations, evaluated by brute force, are the ones that are solved."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import netspread as ns
from tests.theory.mean_field_cases import TANGLE, weighted_arcs

KITE = ns.Network.from_edges([(0, 1), (0, 2), (1, 2), (0, 3), (3, 4), (0, 5)])
# With k − 1, a contact that changes both sides, and a picker.
SPENT = ns.Model("I + S -> R + I : b; S + I -> I + I : 2*b per S; I -> R : 1/days", b=0.8, days=3)


def evaluate(expression, values, indices):
    """`values` holds numbers and arrays by name; sums run over `indices`."""
    if isinstance(expression, sympy.Sum):
        name = expression.variables[0].name
        return sum(evaluate(expression.function, values | {name: i}, indices) for i in indices)
    if isinstance(expression, sympy.Indexed):
        return values[str(expression.base)][tuple(values[i.name] for i in expression.indices)]
    if expression.is_Symbol:
        return values[expression.name]
    parts = [evaluate(part, values, indices) for part in expression.args]
    if expression.is_Pow:
        return parts[0] ** parts[1]
    return sum(parts) if expression.is_Add else np.prod(parts) if parts else float(expression)


def integrate_printed(model, method, known, index, indices, **options):
    lines = ns.equations(model, method=method, **options).lines

    def derivative(_, y):
        shares = np.zeros((len(lines), max(indices) + 1))
        shares[:, indices] = y.reshape(len(lines), -1)
        states = dict(zip(model.states, shares if index else shares[:, 0], strict=True))
        values = {**known, **model.parameters, **states}
        return [evaluate(x.right, values | {index: i}, indices) for x in lines for i in indices]

    start = np.repeat([{"S": 0.8, "I": 0.2}.get(state, 0) for state in model.states], len(indices))
    return solve_ivp(derivative, (0, 1), start, "DOP853", rtol=1e-7, atol=1e-9).y[:, -1]


def solved(model, net, method, part, **options):
    result = ns.solve(model, net, method=method, initial={"I": 0.2}, t_max=1, **options)
    return np.ravel([getattr(result, part)(state)[-1] for state in model.states])


@pytest.mark.parametrize("model", [TANGLE, SPENT])
def test_well_mixed(model):
    printed = integrate_printed(model, "well_mixed", {"⟨k⟩": 2}, "", [0])
    assert_allclose(printed, solved(model, KITE, "well_mixed", "fraction"), atol=1e-6)


@pytest.mark.parametrize("method", ["hmf", "hmf_correlated"])
@pytest.mark.parametrize(("model", "excess"), [(TANGLE, None), (TANGLE, True), (SPENT, None)])
def test_degree_classes(model, excess, method):
    links = np.zeros((5, 5))
    for u, v in KITE.degrees[np.array(KITE.edges())]:
        links[u, v] += 1
        links[v, u] += 1
    shares = np.bincount(KITE.degrees) / 6
    neighbours = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    known = {"⟨k⟩": 2, "P": shares if method == "hmf" else neighbours}
    printed = integrate_printed(model, method, known, "k", [1, 2, 4], excess=excess)
    assert_allclose(printed, solved(model, KITE, method, "by_degree", excess=excess), atol=1e-6)


@pytest.mark.parametrize("model", [TANGLE, SPENT])
def test_nodes(model):
    net = weighted_arcs(4, 25)
    known = {"A": net.to_scipy().toarray(), "s": net.strengths, "r": net.in_strengths}
    printed = integrate_printed(model, "qmf", known, "i", [0, 1, 2, 3])
    assert_allclose(printed, solved(model, net, "qmf", "by_node"), atol=1e-6)


def test_text_and_latex():
    shown = ns.equations(ns.models.sir(1, 1), method="hmf")
    assert "dS_k/dt = -beta*k*S_k*Σ_q((q - 1)*I_q*P_q)/⟨k⟩" in str(shown)
    assert r"\frac{d {R}_{k}}{d t} &= \mu {I}_{k}" in shown.latex
    assert shown._repr_latex_() == f"$${shown.latex}$$"


def test_names_of_the_model_are_kept_apart_from_those_of_the_theory():
    model = ns.Model("S + A -> A + A : j; A -> S : lambda", j=1, **{"lambda": 1})
    assert "dS_i/dt = -j*S_i*Σ_j'(A'_{j',i}*A_j')" in ns.equations(model, method="qmf").text
