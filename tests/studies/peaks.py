"""Exact peaks of the susceptibility, from the master equation."""

import numpy as np
from scipy.optimize import minimize_scalar

import netspread as ns


def exact_peak(model, net, low, high):
    """The place of the peak in beta, and the exact state there."""

    def state(beta):
        return ns.quasi_stationary(model.with_parameters(beta=beta), net, method="exact")

    found = minimize_scalar(lambda beta: -state(beta).susceptibility, bounds=(low, high))
    return found.x, state(found.x)


def scores(estimates, truth):
    """How many of its own errors each estimate is from the truth."""
    values, errors = np.transpose(estimates)
    return (values - truth) / errors
