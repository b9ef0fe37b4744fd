"""Small discrete-time models that between them use every rule of a step."""

import functools

import netspread as ns
from netspread import models
from tests.simulation.cases import DIRECTED, PLAIN, WEIGHTED, WEIGHTED_ARCS, WITH_ISOLATED, Case

STEPS = {"clock": "discrete"}
Stepped = functools.partial(ns.Model, **STEPS)

STRAINS = Stepped(
    "S + A -> A + A : a; S + B -> B + B : b; A + B -> B + B : c; A -> S : m; B -> S : 1.3*m",
    a=0.6,
    b=0.45,
    c=0.3,
    m=0.3,
)
WALKERS = Stepped("A + E -> E + A : hop per A; 2A -> 2E : meet per A", hop=0.8, meet=0.4)
VOTER = Stepped("A + B -> B + B : a per A; B + A -> A + A : b per B", a=0.7, b=1)
BOTH_CHANGE = Stepped(
    "S + I -> E + R : a; S + I -> I + I : d; E -> I : b; R + I -> I + S : c",
    a=0.5,
    b=0.7,
    c=0.6,
    d=0.2,
)
VACCINE = Stepped(
    "S + I -> 2I : b; S -> V : v; V -> S : w; I -> S : m; I -> V : g",
    b=0.6,
    v=0.3,
    w=0.5,
    m=0.2,
    g=0.15,
)
CALLS = Stepped("S + I -> 2I : a per I; 2I -> R + I : b per I; I + R -> 2R : b per I", a=0.8, b=0.6)
MIXED_PICKERS = Stepped(
    "S + I -> 2I : a per I; S + I -> 2I : b per S; S + I -> 2I : c; I -> S : m",
    a=0.7,
    b=0.2,
    c=0.1,
    m=0.4,
)
SIS = models.sis(0.4, 0.3, **STEPS)
SIR = models.sir(0.5, 0.35, **STEPS)


def _seeded(model, net, infected=(0,), **others):
    return Case(model, net, {"I": list(infected), "S": "rest"}, **others)


CASES = {
    "si": _seeded(models.si(0.4, **STEPS), PLAIN, [4]),
    "sis": _seeded(SIS, PLAIN),
    "sis, weighted": _seeded(SIS, WEIGHTED),
    "sis, an immune node": _seeded(SIS, DIRECTED, immune=(2,)),
    "sis, most start ill": Case(SIS, WEIGHTED_ARCS, {"S": 2, "I": "rest"}),
    "sis, twins": Case(SIS, ns.networks.star(4), {"I": 2, "S": "rest"}),
    "sir, drawn seeds": Case(SIR, WITH_ISOLATED, {"I": 1, "R": 1, "S": "rest"}),
    "seair, weighted": _seeded(models.seair(0.5, 0.8, 0.3, 0.4, 0.6, 0.5, **STEPS), WEIGHTED),
    "rumour, weighted arcs": _seeded(models.rumour(0.5, 0.4, **STEPS), WEIGHTED_ARCS),
    "rumour by calls": _seeded(CALLS, WEIGHTED),
    "rumour by calls, arcs": _seeded(CALLS, DIRECTED),
    "contact process": _seeded(models.contact_process(0.9, 0.2, **STEPS), WITH_ISOLATED, [0, 4]),
    "two strains": Case(STRAINS, WEIGHTED, {"A": [0], "B": 1, "S": "rest"}),
    "vaccine": _seeded(VACCINE, PLAIN),
    "walkers": Case(WALKERS, PLAIN, {"A": [1, 2, 4], "E": "rest"}),
    "walkers, weighted arcs": Case(WALKERS, WEIGHTED_ARCS, {"A": 3, "E": "rest"}),
    "voter, arcs": Case(VOTER, DIRECTED, {"A": [0, 2], "B": "rest"}),
    "both change, weighted": _seeded(BOTH_CHANGE, WEIGHTED, [1, 3]),
    "three ways to infect": _seeded(MIXED_PICKERS, WEIGHTED_ARCS),
}
