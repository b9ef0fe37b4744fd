"""What one node does by itself: a small Markov chain."""

import numpy as np

from netspread.model.rules import Rules

# Every state leaks at this rate, so that staying for ever is a very large time, not an error.
LEAK = 1e-100
ENDLESS = 1e60


def spontaneous_rates(rules: Rules) -> np.ndarray:
    """Before × after."""
    rates = np.zeros((len(rules.states),) * 2)
    for rule in rules.spontaneous:
        rates[rule.before, rule.after] += rule.rate
    return rates


def sojourn_times(rates: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """Start × state: the mean time spent in each state before leaving at the rates `exits`.

    Further axes, such as classes, are carried along. States are eliminated one by one without
    any subtraction, so rates of very different sizes lose no digits.
    """
    exits = exits + LEAK
    eliminated = []
    for last in reversed(range(len(exits))):
        onward, into = rates[last, :last], rates[:last, last]
        stay = 1 / (exits[last] + onward.sum(axis=0))
        eliminated.append((onward * stay, into * stay, stay))
        rates = rates[:last, :last] + into[:, None] * (onward * stay)
        exits = exits[:last] + into * (exits[last] * stay)
    shape = (len(eliminated), len(eliminated), *np.shape(eliminated[0][2]))
    times = np.zeros(shape, exits.dtype)
    for last, (onward, into, stay) in enumerate(reversed(eliminated)):
        times[:last, last] = (times[:last, :last] * into).sum(axis=1)
        times[last, : last + 1] = (onward[:, None] * times[:last, : last + 1]).sum(axis=0)
        times[last, last] += stay
    return times


def long_run(rates: np.ndarray) -> np.ndarray:
    """Start × state: where the chain is after a very long time."""
    shares = sojourn_times(rates, np.zeros(len(rates))) * LEAK
    return np.where(shares > ENDLESS * LEAK, shares, 0.0)
