"""The approximate master equation, for any two-state model. Its parts are in `theory.counting`."""

from typing import Any

from netspread.model.model import Model
from netspread.theory.contract import Invasion, Level, Problem
from netspread.theory.counting.choice import printed
from netspread.theory.counting.field import dynamics
from netspread.theory.counting.surroundings import n_cells, why_no_cells
from netspread.theory.dynamics import come_to_rest, follow


def _refusal(model: Model, net: Any) -> str | None:
    if len(model.states) != 2:
        return "it needs two states and no waiting times"
    return why_no_cells(net)


def _cost(model: Model, net: Any) -> float:
    # A hub's cells change fast, which takes more steps.
    return 5e4 + n_cells(net) * (50 + net.degrees.max())


def _threshold(problem: Problem) -> Invasion:
    from netspread.theory.counting.invasion import invasion

    return invasion(problem)


LEVELS = (
    Level(
        name="ame",
        assumes="Keeps each node's degree and its neighbours' states; links are otherwise random.",
        rank=80,
        inputs=("network", "distribution"),
        cost=_cost,
        refusal=_refusal,
        course=lambda problem, times: follow(dynamics(problem), problem, times),
        steady=lambda problem: come_to_rest(dynamics(problem), problem),
        threshold=_threshold,
        equations=printed("approximate_master_equation"),
    ),
)
