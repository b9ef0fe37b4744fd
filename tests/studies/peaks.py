"""Exact curves and their peaks, from the master equation."""

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import spsolve

import netspread as ns


def exact_peak(model, net, low, high):
    """The place of the peak in beta, and the exact state there."""

    def state(beta):
        return ns.quasi_stationary(model.with_parameters(beta=beta), net, method="exact")

    found = minimize_scalar(lambda beta: -state(beta).susceptibility, bounds=(low, high))
    return found.x, state(found.x)


def exact_lifespan(beta, n):
    """SIS on a complete graph: the mean life of runs that end before half were ever infected."""
    states = [(now, ever) for ever in range(1, n // 2) for now in range(1, ever + 1)]
    number = {state: row for row, state in enumerate(states)}
    leaving = sparse.lil_array((len(states), len(states)))
    for (now, ever), row in number.items():
        moves = {
            (now - 1, ever): now,
            (now + 1, ever): beta * now * (ever - now),
            (now + 1, ever + 1): beta * now * (n - ever),
        }
        leaving[row, row] = sum(moves.values())
        for state in moves.keys() & number.keys():
            leaving[row, number[state]] = -moves[state]
    finite = spsolve(leaving.tocsr(), np.array([now == 1 for now, _ in states], float))
    return spsolve(leaving.tocsr(), finite)[0] / finite[0]


def exact_variability(beta, n):
    """SIR on a complete graph: the square of that of the final size, plus one."""
    model, net = ns.models.sir(beta, 1), ns.networks.complete(n)
    law = np.asarray(ns.final_size_distribution(model, net, initial={"I": 1}))
    return law @ np.arange(n + 1) ** 2 / (law @ np.arange(n + 1)) ** 2


def scores(estimates, truth):
    """How many of its own errors each estimate is from the truth."""
    values, errors = np.transpose(estimates)
    return (values - truth) / errors
