"""Models with waiting times, each beside a Markov twin that is staged by hand.

A twin's states begin with the letter of the state that they are a stage of.
"""

from typing import NamedTuple

import numpy as np

import netspread as ns
from tests.simulation import reference
from tests.simulation.cases import DIRECTED, PLAIN, WEIGHTED_ARCS

PAIR = ns.networks.complete(2)
PATH = ns.Network.from_edges([(0, 1), (1, 2)])
PAW = ns.Network.from_edges([(0, 1), (0, 2), (1, 2), (2, 3)], weights=[0.5, 1, 2, 1.5])


class Twins(NamedTuple):
    model: ns.Model
    twin: ns.Model
    net: ns.Network
    initial: dict
    immune: tuple = ()

    def law(self, times):
        """As `reference.law`, in the model's own states."""
        coded, chances = reference.law(self.twin, self.net, self.initial, times, self.immune)
        owners = [self.model.states.index(state[0]) for state in self.twin.states]
        return np.array([*owners, -1])[coded], chances


def _twins(text, twin, net, initial=None, immune=(), **values):
    start = initial or {"I": [0], "S": "rest"}
    return Twins(ns.Model(text, **values), ns.Model(twin, **values), net, start, immune)


_SPREAD = "S + I -> 2I : b{0}; S + I2 -> I + I2 : b{1}; I -> I2 : 2/d; "
_RENEWAL = (
    "I -> Ib : 2*b; Ib + S -> I + I : 2*b; Ib + I -> I + I : 2*b; Ib + Ib -> I + Ib : 2*b; "
    "I -> S : 1/d; Ib -> S : 1/d"
)

TWINS = {
    "sir": _twins(
        "S + I -> 2I : b; I -> R ~ erlang(d, 2)",
        _SPREAD.format("", "") + "I2 -> R : 2/d",
        PLAIN,
        {"I": 1, "S": "rest"},
        b=1.1,
        d=1.2,
    ),
    "sis, an immune node": _twins(
        "S + I -> 2I : b; I -> S ~ erlang(d, 2)",
        _SPREAD.format("", "") + "I2 -> S : 2/d",
        DIRECTED,
        immune=(4,),
        b=1.4,
        d=1.0,
    ),
    "contact process, weighted arcs": _twins(
        "S + I -> 2I : b per I; I -> S ~ erlang(d, 2)",
        _SPREAD.format(" per I", " per I2") + "I2 -> S : 2/d",
        WEIGHTED_ARCS,
        b=2.5,
        d=1.0,
    ),
    "racing exits": _twins(
        "S + I -> 2I : b; I -> R ~ erlang(d, 2); I -> S ~ erlang(3, 2); I -> R : 0.2",
        "S + I -> I + I : b; S + Ia -> I + Ia : b; S + Ib -> I + Ib : b; S + Ic -> I + Ic : b;"
        "I -> Ia : 2/d; Ia -> R : 2/d; Ib -> Ic : 2/d; Ic -> R : 2/d;"
        "I -> Ib : 2/3; Ia -> Ic : 2/3; Ib -> S : 2/3; Ic -> S : 2/3;"
        "I -> R : 0.2; Ia -> R : 0.2; Ib -> R : 0.2; Ic -> R : 0.2",
        PATH,
        b=1.5,
        d=1.5,
    ),
    "a wait that a contact cuts short": _twins(
        "S + I -> 2I : b; S -> V ~ erlang(d, 2); I + V -> 2V : 0.8",
        "S + I -> 2I : b; S2 + I -> 2I : b; S -> S2 : 2/d; S2 -> V : 2/d; I + V -> 2V : 0.8",
        PAW,
        b=0.7,
        d=1.3,
    ),
    "walkers that age": _twins(
        "A + E -> E + A : b; A -> E ~ erlang(d, 2)",
        "A + E -> E + A : b; A2 + E -> E + A : b; A -> A2 : 2/d; A2 -> E : 2/d",
        PAW,
        {"A": 2, "E": "rest"},
        b=0.6,
        d=1.0,
    ),
    "repeated attempts": _twins(
        "S + I -> 2I ~ erlang(1/b, 2); I -> S : 1/d", _RENEWAL, PAIR, b=2.5, d=1.0
    ),
}
