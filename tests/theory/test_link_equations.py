"""The printed equations of the levels that follow links, integrated just as they are written."""

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import netspread as ns
from netspread.theory.printing import MEAN_DEGREE
from tests.theory import link_cases as cases

TIMES = np.linspace(0, 1.5, 4)
NET = cases.tangle(7, directed=True, seed=3)
ARCS = NET.to_scipy().toarray()
NEIGHBOURS = (ARCS + ARCS.T > 0) * 1.0
SHARES = {"S": 0.85, "I": 0.1, "J": 0.05}


def parts(quantity):
    """Its name, and the axis of each subscript: 0 for i or k, 1 for j or q."""
    if not isinstance(quantity, sympy.Indexed):
        return quantity.name, []
    return quantity.base.label.name, [int(index.name in "jq") for index in quantity.indices]


def placed(array, axes):
    if len(axes) == 1:
        return np.reshape(array, (1, -1) if axes[0] else (-1, 1))
    return np.transpose(array, axes) if axes else array


def integrate(printed, known, start, size, mask):
    """Every quantity is an array over the two subscripts; `start` gives one from its name."""
    definitions = {parts(x.left)[0]: x for x in printed.lines if x.kind == "definition"}
    unknowns = [line for line in printed.lines if line.kind == "derivative"]

    def stored(line, values):
        axes, result = parts(line.left)[1], value(line.right, values)
        whole = np.broadcast_to(result, (size, size))
        return (
            whole[0, 0]
            if not axes
            else whole[:, 0]
            if len(axes) == 1
            else placed(result * mask, axes)
        )

    def value(term, values):
        if term.is_Number:
            return float(term)
        if isinstance(term, sympy.Sum):
            return (value(term.function, values) * mask).sum(axis=1, keepdims=True)
        if isinstance(term, sympy.Symbol | sympy.Indexed):
            name, axes = parts(term)
            if name not in values:
                values[name] = stored(definitions[name], values)
            return placed(values[name], axes)
        first, *others = (value(argument, values) for argument in term.args)
        for other in others:
            first = first + other if term.is_Add else first * other if term.is_Mul else first**other
        return first

    shapes = {name: (size,) * len(axes) for name, axes in (parts(x.left) for x in unknowns)}
    cuts = np.cumsum([size ** len(shape) for shape in shapes.values()])[:-1]

    def unpack(flat):
        pieces = zip(shapes.items(), np.split(flat, cuts), strict=True)
        return {name: piece.reshape(shape) for (name, shape), piece in pieces}

    def derivative(_, flat):
        values = known | unpack(flat)
        return np.concatenate([np.ravel(stored(line, values)) for line in unknowns])

    first = np.concatenate([np.full(shape, start(name)).ravel() for name, shape in shapes.items()])
    found = solve_ivp(derivative, TIMES[[0, -1]], first, "DOP853", TIMES, rtol=1e-9, atol=1e-11)
    return [unpack(state) for state in found.y.T]


def check(model, net, method, known, size, mask, **options):
    initial = {state: SHARES.get(state, 0.01) for state in model.states if state != "S"}
    shares = initial | {"S": 1 - sum(initial.values()), "θ": 1}

    def start(name):
        return np.prod([shares[state] for state in name.strip("φ[]").split(",")])

    printed = ns.equations(model, method=method, **options)
    assert printed.latex.count("&=") == len(printed.lines)
    course = integrate(printed, known | dict(model.parameters), start, size, mask)
    solved = ns.solve(model, net, method=method, initial=initial, times=TIMES, **options)
    for state in model.states:
        ours = solved.by_degree(state) if method == "edge_based" else solved.by_node(state)
        assert_allclose(ours, [values[state] for values in course], atol=1e-7)


def check_on_graph(model, method, **options):
    strengths = {"s": np.maximum(ARCS.sum(axis=1), 1e-9), "r": np.maximum(ARCS.sum(axis=0), 1e-9)}
    check(model, NET, method, {"A": ARCS} | strengths, len(ARCS), NEIGHBOURS, **options)


EVERY_KIND = ns.Model(
    "I + S -> R + I : 0.6 per I; S + I -> I + I : 0.5 per S; I + R -> S + R : 0.3; R -> S : 1"
)
TWO_ROUTES = ns.Model(
    "S + I -> E + I : 2 per I; S + E -> I + E : 0.5; E -> I : 1; I -> R : 1; S -> E : 0.1"
)


@pytest.mark.parametrize("closure", ["conditional", "product"])
@pytest.mark.parametrize("model", [ns.models.sis(beta=0.4, mu=1), EVERY_KIND])
def test_pair(model, closure):
    check_on_graph(model, "pair", closure=closure)


@pytest.mark.parametrize("model", [cases.LASTING_STRAINS, TWO_ROUTES, cases.SHARED_IN])
def test_message_passing(model):
    check_on_graph(model, "message_passing")


@pytest.mark.parametrize("model", [cases.SEAIR, cases.LASTING_STRAINS, TWO_ROUTES, cases.SHARED_IN])
def test_edge_based(model):
    degrees, shares = np.array([1.0, 3, 6]), np.array([0.5, 0.3, 0.2])
    known = {"k": degrees[:, None], "q": degrees[None], "P": shares}
    known[MEAN_DEGREE.name] = degrees @ shares
    check(model, ns.DegreeDistribution(degrees, shares), "edge_based", known, 3, np.ones((3, 3)))
