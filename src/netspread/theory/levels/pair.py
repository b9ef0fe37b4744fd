"""The pair approximation: an equation for each state of each node and of each edge."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.theory.contract import Invasion, Level, Problem, Solution
from netspread.theory.dynamics import Dynamics, come_to_rest, follow
from netspread.theory.ode import NotConverged
from netspread.theory.pairs.endemic import endemic_state
from netspread.theory.pairs.invasion import pair_invasion, why_no_threshold
from netspread.theory.tree_like.contagion import why_not_one_way
from netspread.theory.tree_like.final import final_state
from netspread.theory.tree_like.invasion import tree_invasion
from netspread.theory.tree_like.wiring import GraphWiring


def _dynamics(problem: Problem) -> Dynamics:
    from netspread.theory.pairs.field import PairField

    return PairField(problem).dynamics()


@contextmanager
def _blaming_closure(problem: Problem) -> Iterator[None]:
    try:
        yield
    except NotConverged as error:
        if problem.options["closure"] != "product":
            raise
        raise NotConverged(
            f'{error} The product closure can break down like this. Use closure="conditional".'
        ) from None


def _course(problem: Problem, times: np.ndarray | None) -> Solution:
    with _blaming_closure(problem):
        return follow(_dynamics(problem), problem, times)


def _steady(problem: Problem) -> Solution:
    if problem.options["closure"] == "conditional":
        # With no way back, this closure is message passing in other variables.
        moving = tuple(rule for rule in problem.rules.spontaneous if rule.rate > 0)
        if why_not_one_way(replace(problem.rules, spontaneous=moving)) is None:
            return final_state(problem, GraphWiring(problem))
        if (endemic := endemic_state(problem)) is not None:
            return endemic
    with _blaming_closure(problem):
        return come_to_rest(_dynamics(problem), problem)


def _threshold(problem: Problem) -> Invasion:
    if why_not_one_way(problem.rules) is None:
        return tree_invasion(GraphWiring(problem), outbreaks=False)
    return pair_invasion(problem)


def _equations(model: Model, options: Mapping[str, Any]) -> Any:
    from netspread.theory.pairs.symbolic import pair_equations

    return pair_equations(model, **options)


_PAIR = Level(
    name="pair",
    assumes="Keeps every link and the joint state of its two ends, but not of three nodes.",
    rank=50,
    options={"closure": ("conditional", "product")},
    cost=lambda model, net: (net.n_edges * len(model.states) + net.n_nodes) * len(model.states),
    course=_course,
    steady=_steady,
    equations=_equations,
)
# The second serves the models that the first refuses, in all but their threshold.
LEVELS = (
    replace(
        _PAIR, threshold=_threshold, refusal=lambda model, _: why_no_threshold(rules_of(model))
    ),
    _PAIR,
)
