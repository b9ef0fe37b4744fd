"""The master equation under a schedule, by brute force, with a generator for each stretch.

A situation is a configuration, the parameters in force, and the triggers that have fired. A jump
that makes a trigger true leads straight to whatever the trigger's change makes of it.
"""

import functools
import itertools
import math
import operator
from collections import defaultdict

import numpy as np
from scipy.linalg import expm

from tests.simulation import reference

_RELATIONS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


def law(model, net, initial, schedule, times, immune=()):
    """As `reference.law`. Triggers are written "STATE RELATION COUNT", and labels are positions."""
    first = reference.starts(net, initial, immune)
    triggers = {key: change for key, change in schedule.items() if isinstance(key, str)}
    now, laws = 0, []
    present = {(configuration, frozenset(), frozenset()): 1 / len(first) for configuration in first}

    @functools.cache
    def jumps(situation):
        configuration, values, fired = situation
        found = reference.moves(model.with_parameters(**dict(values)), net, configuration)
        return _fire(_summed(((after, values, fired), rate) for rate, after in found), triggers)

    for time in sorted({0, *times, *(key for key in schedule if key not in triggers)}):
        present = _evolve(present, jumps, time - now)
        present, now = _fire(_change(present, schedule.get(time, {})), triggers), time
        if time in times:
            laws.append(_summed((situation[0], p) for situation, p in present.items()))
    configurations = sorted(set().union(*laws))
    numbers = {state: index for index, state in enumerate(model.states)} | {reference.IMMUNE: -1}
    coded = np.array([[numbers[state] for state in c] for c in configurations])
    return coded, np.array([[law[c] for c in configurations] for law in laws])


def _summed(weighted):
    totals = defaultdict(float)
    for key, weight in weighted:
        totals[key] += weight
    return totals


def _evolve(present, jumps, length):
    if length == 0:
        return present
    situations = list(present)
    number = {situation: index for index, situation in enumerate(situations)}
    for situation in situations:
        for following in jumps(situation):
            if following not in number:
                number[following] = len(situations)
                situations.append(following)
    generator = np.zeros((len(situations), len(situations)))
    for row, situation in enumerate(situations):
        for following, rate in jumps(situation).items():
            generator[row, number[following]] += rate
            generator[row, row] -= rate
    start = np.array([present.get(situation, 0.0) for situation in situations])
    return dict(zip(situations, start @ expm(generator * length), strict=True))


def _change(present, change):
    for key, value in change.items():
        present = _summed(
            (changed, weight * chance)
            for situation, weight in present.items()
            for changed, chance in _outcomes(situation, key, value)
        )
    return present


def _outcomes(situation, key, value):
    configuration, values, fired = situation
    if "->" not in key:
        yield (configuration, frozenset((dict(values) | {key: value}).items()), fired), 1.0
        return
    before, after = key.split(" -> ")
    able = [node for node, state in enumerate(configuration) if state == before]
    for size in range(len(able) + 1):
        for nodes in itertools.combinations(able, size):
            if isinstance(value, float):
                chance = value**size * (1 - value) ** (len(able) - size)
            elif isinstance(value, int):
                chance = (size == min(value, len(able))) / math.comb(len(able), size)
            else:
                chance = float(set(nodes) == set(able) & set(value))
            moved = tuple(after if n in nodes else state for n, state in enumerate(configuration))
            if chance:
                yield (moved, values, fired), chance


def _fire(present, triggers):
    settled = []
    for (configuration, values, fired), weight in present.items():
        for text, change in triggers.items():
            state, relation, count = text.split()
            if text not in fired and _RELATIONS[relation](configuration.count(state), int(count)):
                changed = _change({(configuration, values, fired | {text}): weight}, change)
                settled += _fire(changed, triggers).items()
                break
        else:
            settled.append(((configuration, values, fired), weight))
    return _summed(settled)
