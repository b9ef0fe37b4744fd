"""Steady states of simple contagions, without following their course.

In a simple contagion every contact takes one susceptible state to one entry state, and all that
follows is spontaneous. If every path leads back (SIS, SEIRS) or none does (SIR, SEAIR), a class
needs one unknown: its share that is, or ever was, infected.
"""

import numpy as np

from netspread.theory.mean_field.chains import ENDLESS, at_rest, sojourn_times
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
    alone = field.alone
    if infectivity[susceptible] or alone[susceptible].any():
        return None
    # Time in each state until the node is susceptible again.
    onward = alone.copy()
    onward[:, susceptible] = 0
    times = sojourn_times(onward, alone[:, susceptible])
    times[susceptible] = 0
    # All the transmission, for each unit of weight, that lies ahead of a node in each state.
    ahead = np.einsum("abc,b->ac", times, infectivity)
    if times.max() < ENDLESS:
        seeds = (ahead * start).sum(axis=0)
        return _endemic(coupling, start, susceptible, seeds, times[entry], ahead[entry])
    if alone[:, susceptible].any() or ahead.max() > ENDLESS:
        return None
    if vanishing_seed:
        start = np.outer(np.arange(len(start)) == susceptible, start.sum(axis=0))
    seeds = (ahead * start).sum(axis=0)
    infected = _ever_infected(coupling, start[susceptible], seeds, ahead[entry], vanishing_seed)
    start = start.copy()
    start[susceptible] -= infected
    start[entry] += infected
    return at_rest(alone, start)


def _endemic(
    coupling: Coupling,
    start: np.ndarray,
    susceptible: int,
    seeds: np.ndarray,
    cycle: np.ndarray,
    ahead: np.ndarray,
) -> np.ndarray:
    active, length = start.sum(axis=0), cycle.sum(axis=0)
    first = coupling(seeds) * active > 0
    # From the share of each class that is infected to how often one of its nodes would be.
    coupling = coupling.scaled(columns=ahead / length)
    ceiling = active * coupling.scaled(rows=active).reach(first)

    def response(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free = 1 / (1 + length * pressure)
        return ceiling * length * pressure * free, ceiling * length * free**2

    busy = largest_solution(coupling, response, ceiling)
    shares = cycle / length * busy
    shares[susceptible] = active / (1 + length * coupling(busy))
    return shares


def _ever_infected(
    coupling: Coupling, exposed: np.ndarray, seeds: np.ndarray, ahead: np.ndarray, everywhere: bool
) -> np.ndarray:
    from_seeds, onward = coupling(seeds), coupling.scaled(columns=ahead)
    reached = everywhere or onward.scaled(rows=exposed).reach(from_seeds * exposed > 0)
    ceiling = exposed * reached

    def response(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        dose = pressure + from_seeds
        return -ceiling * np.expm1(-dose), ceiling * np.exp(-dose)

    return largest_solution(onward, response, ceiling)
