"""Steady states of simple contagions, without following their course.

In a simple contagion every contact takes one susceptible state to one entry state, and all that
follows is spontaneous. If every path leads back (SIS, SEIRS) or none does (SIR, SEAIR), a class
needs one unknown: its share that is, or ever was, infected.
"""

import numpy as np

from netspread.theory.mean_field.chains import ENDLESS, long_run, sojourn_times
from netspread.theory.mean_field.field import Field
from netspread.theory.mean_field.fixed_point import largest_solution
from netspread.theory.mean_field.mixing import Coupling


def contagion_steady(field: Field, start: np.ndarray, vanishing_seed: bool) -> np.ndarray | None:
    """State × class, or None if the model is no simple contagion."""
    kinds = {(push.before, push.after, field.mixing.coupling(push)) for push in field.pushes}
    if len(kinds) != 1:
        return None
    ((susceptible, entry, coupling),) = kinds
    infectivity = np.zeros(len(start))
    for push in field.pushes:
        infectivity[push.partner] += push.contact.rate
    if infectivity[susceptible] or field.alone[susceptible].any():
        return None
    # Time in each state until the node is susceptible again.
    onward = field.alone.copy()
    onward[:, susceptible] = 0
    times = sojourn_times(onward, field.alone[:, susceptible])
    times[susceptible] = 0
    # All the transmission, for each unit of weight, that lies ahead of a node in each state.
    ahead = times @ infectivity
    if times.max() < ENDLESS:
        return _endemic(coupling, start, susceptible, ahead, times[entry], ahead[entry])
    if field.alone[:, susceptible].any() or ahead.max() > ENDLESS:
        return None
    if vanishing_seed:
        start = np.outer(np.arange(len(start)) == susceptible, start.sum(axis=0))
    infected = _ever_infected(
        coupling, start[susceptible], ahead @ start, ahead[entry], vanishing_seed
    )
    start = start.copy()
    start[susceptible] -= infected
    start[entry] += infected
    return long_run(field.alone).T @ start


def _endemic(
    coupling: Coupling,
    start: np.ndarray,
    susceptible: int,
    ahead: np.ndarray,
    cycle: np.ndarray,
    gain: float,
) -> np.ndarray:
    active = start.sum(axis=0)
    ceiling = active * coupling.scaled(rows=active).reach(ahead @ start > 0)

    def response(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free = 1 / (1 + gain * pressure)
        return ceiling * gain * pressure * free, ceiling * gain * free**2

    busy = largest_solution(coupling, response, ceiling)
    shares = np.outer(cycle / cycle.sum(), busy)
    shares[susceptible] = active / (1 + gain * coupling(busy))
    return shares


def _ever_infected(
    coupling: Coupling, exposed: np.ndarray, seeds: np.ndarray, gain: float, everywhere: bool
) -> np.ndarray:
    ceiling = exposed if everywhere else exposed * coupling.scaled(rows=exposed).reach(seeds > 0)
    from_seeds = coupling(seeds)

    def response(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        dose = gain * pressure + from_seeds
        return -ceiling * np.expm1(-dose), ceiling * gain * np.exp(-dose)

    return largest_solution(coupling, response, ceiling)
