"""Small scheduled processes whose law is known."""

import functools
from typing import NamedTuple

import netspread as ns
from tests.simulation import scheduled_reference

KITE = ns.Network.from_edges([(0, 1), (0, 2), (1, 2), (2, 3)])
ARCS = ns.Network.from_edges(
    [(0, 1), (1, 2), (2, 0), (0, 3), (3, 1)], weights=[2, 0.5, 1, 1.5, 3], directed=True
)
TIMES = [0, 0.4, 0.7, 1, 1.8]


class Scheduled(NamedTuple):
    model: ns.Model
    net: ns.Network
    initial: dict
    schedule: dict
    immune: tuple = ()

    @property
    def arguments(self):
        given = {"initial": self.initial, "schedule": self.schedule, "immune": self.immune}
        return given | {"times": TIMES}


_SEED = {"I": [0], "S": "rest"}
TIMED = {
    "lockdown and release": Scheduled(
        ns.models.sis(1.5, 0.8), ARCS, _SEED, {0.4: {"beta": 0.0}, 0.8: {"beta": 2.0, "mu": 1.5}}
    ),
    "every kind of move": Scheduled(
        ns.models.sir(1.2, 1.5),
        KITE,
        {"I": 1, "S": "rest"},
        {0: {"S -> R": 0.2}, 0.5: {"S -> I": [1, 3], "beta": 0.5}, 1: {"R -> S": 2, "S -> I": 1}},
    ),
    "imports wake a settled run": Scheduled(
        ns.models.sir(2.0, 1.0), KITE, {"S": "rest"}, {0.55: {"S -> I": 0.4}}, immune=(1,)
    ),
}
TRIGGERED = {
    "triggers both ways": Scheduled(
        ns.models.sis(1.6, 1.0),
        KITE,
        _SEED,
        {"I > 2": {"beta": 0.2}, "I <= 0": {"S -> I": 2}, 0.7: {"beta": 1.0}},
    ),
    "one trigger sets off another": Scheduled(
        ns.models.sir(1.5, 0.7),
        KITE,
        _SEED,
        {"R >= 2": {"mu": 3.0}, "I >= 2": {"S -> R": 0.6}, "S > 2": {"beta": 2.0}},
    ),
}
CASES = TIMED | TRIGGERED


@functools.cache
def exact_law(name):
    model, net, initial, schedule, immune = CASES[name]
    return scheduled_reference.law(model, net, initial, schedule, TIMES, immune)
