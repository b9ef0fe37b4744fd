"""What both particle engines read and advance, and the steps that they share.

A run is cut into legs, which end at the output times and where parameters change. All its state
is in a `Crowd`, so a kernel can return to Python at any step and be called again.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, subroutine
from netspread.runtime.random import below, open_stream, uniform

# Numbers of particles are floats, which count exactly to a little past this.
MOST_PARTICLES = 2e15

NOW = np.dtype(
    [
        ("time", np.float64),
        ("run", np.int64),
        ("leg", np.int64),  # −1 before the run is seeded
        ("stage", np.int64),  # the parameters in force
        ("window", np.int64),  # of the leg, when leaping
        ("node", np.int64),  # that is reacting in this window
        ("fuel", np.int64),
        ("exploded", np.int64),
    ]
)


class Chemistry(NamedTuple):
    # Reaction r multiplies (particles of factor_species[f]) − factor_less[f] over its factors f.
    first_factor: np.ndarray
    factor_species: np.ndarray
    factor_less: np.ndarray
    dilutions: np.ndarray
    changes: np.ndarray  # reaction × species
    rates: np.ndarray  # stage × reaction
    diffusion: np.ndarray  # stage × species


class Roads(NamedTuple):
    """A particle leaves node u for one of targets[first[u]:last[u]]."""

    leaving: np.ndarray
    first: np.ndarray
    last: np.ndarray
    targets: np.ndarray
    shares: np.ndarray  # cumulative over that range; empty if all targets are alike


class Legs(NamedTuple):
    ends: np.ndarray
    stages: np.ndarray
    rows: np.ndarray  # of the output at each end, or −1
    steps: np.ndarray  # of travel, when leaping


class Seeds(NamedTuple):
    key: np.ndarray
    placed: np.ndarray  # node × species
    scattered: np.ndarray
    rest: int
    rest_before: np.ndarray  # the members of `rest` on all earlier nodes, and then on all


class Crowd(NamedTuple):
    now: np.ndarray
    rng: np.ndarray
    numbers: np.ndarray  # node × species
    counts: np.ndarray  # run × time × species, shared by all threads
    arrivals: np.ndarray  # run × node × species, shared; empty unless recorded
    tally: np.ndarray  # time × node × species, summed over this thread's runs; or empty


@inline
def search(rising: np.ndarray, low: int, high: int, value: float) -> int:
    """The first place in low … high − 1 whose entry passes `value`, or the last."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (rising[low + half - 1] <= value)
        size -= half
    return low


@inline
def destination(roads: Roads, rng: np.ndarray, node: int) -> int:
    first, last = roads.first[node], roads.last[node]
    if len(roads.shares):
        return roads.targets[search(roads.shares, first, last, uniform(rng))]
    return roads.targets[first + below(rng, last - first)]


@inline
def propensity(chemistry: Chemistry, stage: int, reaction: int, here: np.ndarray) -> float:
    rate = chemistry.rates[stage, reaction]
    for factor in range(chemistry.first_factor[reaction], chemistry.first_factor[reaction + 1]):
        rate *= max(here[chemistry.factor_species[factor]] - chemistry.factor_less[factor], 0.0)
    if chemistry.dilutions[reaction] and rate > 0.0:
        population = 0.0
        for species in range(len(here)):
            population += here[species]
        for _ in range(chemistry.dilutions[reaction]):
            rate /= population
    return rate


@inline
def note_arrivals(crowd: Crowd, node: int, time: float) -> None:
    if len(crowd.arrivals):
        first = crowd.arrivals[crowd.now[0].run, node]
        for species in range(len(first)):
            if crowd.numbers[node, species] > 0.0 and time < first[species]:
                first[species] = time


@inline
def react(chemistry: Chemistry, here: np.ndarray, reaction: int, times: float) -> None:
    for species in range(len(here)):
        here[species] += times * chemistry.changes[reaction, species]


@subroutine
def begin_run(seeds: Seeds, crowd: Crowd) -> None:
    now, numbers = crowd.now[0], crowd.numbers
    open_stream(crowd.rng, seeds.key, now.run)
    now.time = 0.0
    now.leg = now.window = now.node = 0
    now.stage = -1
    n_nodes, n_species = numbers.shape
    for node in range(n_nodes):
        for species in range(n_species):
            numbers[node, species] = seeds.placed[node, species]
    for species in range(n_species):
        for _ in range(seeds.scattered[species]):
            node = below(crowd.rng, n_nodes) if seeds.rest < 0 else _take_person(seeds, crowd)
            numbers[node, species] += 1.0
        now.fuel -= n_nodes + seeds.scattered[species]
    for node in range(n_nodes):
        note_arrivals(crowd, node, 0.0)


@inline
def _take_person(seeds: Seeds, crowd: Crowd) -> int:
    """Remove a uniform member of the rest. Those taken before count as their node's last."""
    before, n_nodes = seeds.rest_before, len(crowd.numbers)
    while True:
        person = float(below(crowd.rng, np.int64(before[n_nodes])))
        node = search(before, 1, n_nodes + 1, person) - 1
        if person - before[node] < crowd.numbers[node, seeds.rest]:
            crowd.numbers[node, seeds.rest] -= 1.0
            return node


@subroutine
def end_leg(legs: Legs, crowd: Crowd) -> None:
    now, numbers = crowd.now[0], crowd.numbers
    row = legs.rows[now.leg]
    now.time = legs.ends[now.leg]
    now.fuel -= 1 + numbers.size // 16
    if row >= 0:
        for species in range(numbers.shape[1]):
            total = 0.0
            for node in range(len(numbers)):
                total += numbers[node, species]
            now.exploded |= total > MOST_PARTICLES
            crowd.counts[now.run, row, species] = total
            if len(crowd.tally):
                for node in range(len(numbers)):
                    crowd.tally[row, node, species] += np.int64(numbers[node, species])
    now.leg += 1
    if now.leg == len(legs.ends):
        now.leg = -1
        now.run += 1
