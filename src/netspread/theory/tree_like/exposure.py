"""The law of all the infectiousness that one case ever has, as a quadrature.

A case whose rate of transmission adds up to x over its life infects across a link of weight w
with chance 1 − exp(−wx). All its links share that x, which makes outbreaks rarer than if they
were independent.
"""

import math

import numpy as np
from scipy.linalg import expm

from netspread.theory.mean_field.chains import ENDLESS, LEAK, sojourn_times
from netspread.theory.ode import NotConverged


def exposure_law(
    moves: np.ndarray, exits: np.ndarray, infectivity: np.ndarray, entry: int
) -> tuple[np.ndarray, np.ndarray]:
    """Values of x, which may be infinite, and their probabilities. The rest lies at x = 0."""
    # Where x is the clock, states that do not transmit are passed in no time.
    loud = infectivity > 0
    endless = sojourn_times(moves, exits) @ exits < 1e-30
    kept = loud & ~endless
    stops = kept | endless
    passing = sojourn_times(np.where(stops[:, None], 0.0, moves), np.where(stops, 1.0, exits))
    landing = passing * stops
    lost = passing @ np.where(stops, 0.0, exits)
    onward = (moves @ landing)[kept] / infectivity[kept, None]
    ending = (exits + moves @ lost)[kept] / infectivity[kept]
    among, first = onward[:, kept], landing[entry, kept]
    np.fill_diagonal(among, 0.0)
    for_ever = landing[entry, endless].sum()
    values = odds = np.empty(0)
    if first.any():
        escaping = onward[:, endless].sum(axis=1)
        times = sojourn_times(among, ending + escaping)
        for_ever += first @ times @ escaping
        generator = among - np.diag(among.sum(axis=1) + ending + escaping)
        values, odds = _quadrature(first, generator, ending, times)
    if for_ever > ENDLESS * LEAK:
        return np.append(values, math.inf), np.append(odds, for_ever)
    return values, odds


def _quadrature(
    first: np.ndarray, generator: np.ndarray, ending: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The trapezoid rule in t, with x ∝ exp(t − exp(−t)), refined until it has the right mass."""
    shortest, longest = 1 / abs(generator).max(), times.sum(axis=1).max()
    mass = first @ times @ ending
    for step in 0.25 / 1.5 ** np.arange(8):
        t = np.arange(-3.0, math.log(40 * longest / shortest) + step, step)
        values = shortest * np.exp(t - np.exp(-t))
        density = first @ expm(generator * values[:, None, None]) @ ending
        odds = density * values * (1 + np.exp(-t)) * step
        if abs(odds.sum() - mass) <= 1e-9 * mass:
            return values[odds > 1e-14 * mass], odds[odds > 1e-14 * mass]
    raise NotConverged(
        "The law of the infectious period did not converge: its rates differ too much."
    )
