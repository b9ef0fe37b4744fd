"""Steady states and thresholds of simple models, whatever their laws.

A mean field sees only the mean stays and the mean number of attempts. A tree-like theory sees
only each link's chance of an attempt; for the outbreak probability, given the period.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.model.rules import law_of
from netspread.theory.contract import Indicators, Invasion, Level, Problem, Solution
from netspread.theory.mean_field.chains import long_run
from netspread.theory.recording import Recorder
from netspread.theory.tree_like.final import percolate
from netspread.theory.tree_like.wiring import DegreeWiring, GraphWiring, Wiring
from netspread.theory.waiting.attempts import chances_by_case
from netspread.theory.waiting.disease import Disease

_MEAN_FIELDS = ("well_mixed", "hmf", "hmf_correlated", "qmf")
_WIRINGS: dict[str, Callable[[Problem], Wiring]] = {
    "edge_based": DegreeWiring,
    "message_passing": GraphWiring,
}
_MOST_CASES = 2**25


def general_level(level: Level) -> Level | None:
    """The part of `level` that holds for any laws, if there is one."""
    if level.name in _MEAN_FIELDS:
        level = _mean_field(level)
    elif wiring := _WIRINGS.get(level.name):
        level = replace(
            level,
            steady=lambda problem: _final_state(problem, wiring(problem)),
            threshold=lambda problem: _tree_invasion(wiring(problem)),
        )
    else:
        return None
    assumes = f"{level.assumes} With these waiting times it gives no time course."
    return replace(level, course=None, equations=None, assumes=assumes)


def _twin(model: Model) -> Model:
    return Disease(model).markov_twin()


def _mean_field(level: Level) -> Level:
    def refusal(model: Model, net: Any) -> str | None:
        rules = rules_of(model)
        (contact,), gap = rules.contacts, law_of(rules.contacts[0])
        if gap and gap.stages != 1 and (contact.picker or getattr(net, "weighted", False)):
            return "it needs contacts at a rate where edges have weights or a node picks one"
        laws = filter(None, [gap, *map(law_of, rules.spontaneous)])
        if not all(math.isfinite(law.mean_time) for law in laws):
            return "it needs waiting times with a finite mean"
        return level.refusal(_twin(model), net)

    def steady(problem: Problem) -> Solution:
        assert level.steady is not None
        return level.steady(replace(problem, model=_twin(problem.model)))

    def threshold(problem: Problem) -> Invasion:
        assert level.threshold is not None
        invasion = level.threshold(replace(problem, model=_twin(problem.model)))
        return Invasion(
            lambda model: invasion.margin(_twin(model)),
            lambda model: Indicators(invasion.indicators(_twin(model)).R0),
            f"{invasion.margin_name}, were all waits exponential",
        )

    return replace(
        level,
        refusal=refusal,
        steady=level.steady and steady,
        threshold=level.threshold and threshold,
    )


def _final_state(problem: Problem, wiring: Wiring) -> Solution:
    disease, start = Disease(problem.model), wiring.start.copy()
    susceptible, entry = disease.contact.target, disease.contact.target_after
    if problem.vanishing_seed:
        start = np.outer(np.arange(len(start)) == susceptible, start.sum(axis=0))
    chances = disease.transmissibility(wiring.factors(disease.contact))[:, None]
    seeded, exposed = start[disease.carriers()].sum(axis=0), start[susceptible]
    seeds = chances * wiring.spread(seeded[wiring.cavity.senders])[:, None]
    if not problem.vanishing_seed:
        exposed = exposed * wiring.reach(seeded > 0, exposed > 0)
    passing = chances * (entry in disease.carriers())
    doses = percolate(wiring, exposed, passing, np.ones(1), seeds)[:, 0]
    start[entry] -= start[susceptible] * np.expm1(-doses)
    start[susceptible] *= np.exp(-doses)
    recorder = Recorder(problem, wiring.classes, None)
    recorder.add(long_run(disease.mean_rates()).T @ start)
    return recorder.solution()


def _tree_invasion(wiring: Wiring) -> Invasion:
    def number(model: Model) -> float:
        disease = Disease(model)
        if disease.contact.target_after not in disease.carriers():
            return 0.0
        factors = np.ones(1) if wiring.alike else wiring.factors(disease.contact)
        return wiring.radius(disease.transmissibility(factors)[None, None])

    def indicators(model: Model) -> Indicators:
        found = number(model)
        outbreak = _outbreak_probability(Disease(model), wiring.backwards()) if found > 1 else 0.0
        return Indicators(R0=found, outbreak_probability=outbreak)

    return Invasion(lambda model: number(model) - 1, indicators, "R₀ − 1")


def _outbreak_probability(disease: Disease, wiring: Wiring) -> float | None:
    factors = wiring.factors(disease.contact)
    if disease.gap is None or disease.period is None:
        chances, odds = disease.transmissibility(factors)[:, None], np.ones(1)
    elif cases := chances_by_case(disease.gap, disease.period, factors, _MOST_CASES):
        chances, odds = cases
    else:
        return None
    active = wiring.start.sum(axis=0)
    doses = percolate(wiring, active, chances, odds, np.zeros((len(factors), 1)))
    founding = np.minimum(-np.expm1(-doses) @ odds, 1.0)
    return float(np.average(founding, weights=wiring.classes.sizes * active))
