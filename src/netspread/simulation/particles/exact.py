"""Every hop and reaction in turn: Gillespie's method, over a tree of the nodes' total rates.

Each entry of the tree is the sum of its eight children, added afresh so that no error builds up.
The root is at 7, and the children of p start at 8(p − 6).
"""

import numpy as np

from netspread.runtime.compiler import inline, kernel
from netspread.runtime.random import exponential, uniform
from netspread.simulation.particles.crowd import (
    Chemistry,
    Crowd,
    Legs,
    Roads,
    Seeds,
    begin_run,
    destination,
    end_leg,
    note_arrivals,
    propensity,
    react,
)

_ROOT = 7


def workspace(n_nodes: int, n_species: int, n_reactions: int) -> np.ndarray:
    inner = max(1, -((1 - n_nodes) // 7))
    return np.zeros(8 * (inner + 1))


@inline
def _first_leaf(tree: np.ndarray) -> int:
    return (len(tree) >> 3) + 6


@inline
def _add_children(tree: np.ndarray, place: int) -> None:
    at = 8 * (place - 6)
    left = (tree[at] + tree[at + 1]) + (tree[at + 2] + tree[at + 3])
    tree[place] = left + ((tree[at + 4] + tree[at + 5]) + (tree[at + 6] + tree[at + 7]))


@inline
def _pick_node(tree: np.ndarray, mark: float) -> int:
    place, first_leaf = _ROOT, _first_leaf(tree)
    while place < first_leaf:
        at = 8 * (place - 6)
        passed, running, skipped = 0, 0.0, 0.0
        for child in range(7):
            running += tree[at + child]
            passed += running <= mark
            skipped = running if running <= mark else skipped
        place, mark = at + passed, mark - skipped
    return place - first_leaf


@inline
def _node_rate(chemistry: Chemistry, stage: int, leaving: float, here: np.ndarray) -> float:
    total = 0.0
    for species in range(len(here)):
        total += here[species] * chemistry.diffusion[stage, species] * leaving
    for reaction in range(len(chemistry.changes)):
        total += propensity(chemistry, stage, reaction, here)
    return total


@inline
def _happen(chemistry: Chemistry, roads: Roads, crowd: Crowd, node: int, rate: float) -> int:
    """One event on a node. Gives the node that received something."""
    stage, here = crowd.now[0].stage, crowd.numbers[node]
    mark = uniform(crowd.rng) * rate
    for species in range(len(here)):
        mark -= here[species] * chemistry.diffusion[stage, species] * roads.leaving[node]
        if mark < 0.0:
            target = destination(roads, crowd.rng, node)
            here[species] -= 1.0
            crowd.numbers[target, species] += 1.0
            return target
    for reaction in range(len(chemistry.changes)):
        mark -= propensity(chemistry, stage, reaction, here)
        if mark < 0.0:
            react(chemistry, here, reaction, 1.0)
            break
    return node


@kernel
def advance(
    chemistry: Chemistry,
    roads: Roads,
    legs: Legs,
    seeds: Seeds,
    crowd: Crowd,
    tree: np.ndarray,
    stop: int,
) -> None:
    now, numbers, leaves = crowd.now[0], crowd.numbers, _first_leaf(tree)
    while now.run < stop and now.fuel > 0:
        if now.leg < 0:
            begin_run(seeds, crowd)
        stage = legs.stages[now.leg]
        if now.stage != stage:
            now.stage = stage
            now.fuel -= len(numbers)
            for node in range(len(numbers)):
                rate = _node_rate(chemistry, stage, roads.leaving[node], numbers[node])
                tree[leaves + node] = rate
            for place in range(leaves - 1, _ROOT - 1, -1):
                _add_children(tree, place)
        if not tree[_ROOT] < np.inf:
            now.exploded = 1
            return
        now.fuel -= 1
        now.time += exponential(crowd.rng) / tree[_ROOT]
        if not now.time < legs.ends[now.leg]:
            end_leg(legs, crowd)
            continue
        # Rounding may point past the last node, or at one with no rate: then nothing happens.
        node = min(_pick_node(tree, uniform(crowd.rng) * tree[_ROOT]), len(numbers) - 1)
        target = _happen(chemistry, roads, crowd, node, tree[leaves + node])
        note_arrivals(crowd, target, now.time)
        while True:
            place = leaves + node
            tree[place] = _node_rate(chemistry, stage, roads.leaving[node], numbers[node])
            while place > _ROOT:
                place = (place >> 3) + 6
                _add_children(tree, place)
            if node == target:
                break
            node = target
