"""Any level of theory on a model's Erlang stages, reported in the model's own states."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, listing
from netspread.model.model import Model
from netspread.model.stages import Staged, staged
from netspread.scenario.initial import Initial
from netspread.theory.contract import Invasion, Level, Problem, Solution


def in_first_stages(initial: Initial, stages: Staged) -> Initial:
    states = stages.model.states
    places = [states.index(state) for state in initial.states]
    amounts = np.zeros(len(states))
    amounts[places] = initial.amounts
    listed = {places[state]: nodes for state, nodes in initial.listed.items()}
    return replace(
        initial, states=states, listed=listed, amounts=amounts, rest=places[initial.rest]
    )


def summed(by_stage: np.ndarray, stages: Staged) -> np.ndarray:
    """With the last axis over states in place of stages."""
    return by_stage @ np.eye(max(stages.owners) + 1)[list(stages.owners)]


def staged_level(level: Level) -> Level:
    """`level`, for the models that `why_not_staged` admits."""

    def solving(solver: Callable[..., Solution]) -> Callable[..., Solution]:
        def solve(problem: Problem, *times: Any) -> Solution:
            stages = staged(problem.model)
            found = solver(_staged_problem(problem, stages), *times)
            if (parts := found.breakdown) is not None:
                parts = replace(parts, probabilities=summed(parts.probabilities, stages))
            return replace(found, counts=summed(found.counts, stages), breakdown=parts)

        return solve

    def threshold(problem: Problem) -> Invasion:
        assert level.threshold is not None
        stages = staged(problem.model)
        invasion = level.threshold(_staged_problem(problem, stages))

        def alike(model: Model) -> Model:
            varied = staged(model)
            if varied.owners != stages.owners:
                raise NetspreadError("A number of stages is whole, so it has no threshold.")
            return varied.model

        return invasion._replace(
            margin=lambda model: invasion.margin(alike(model)),
            indicators=lambda model: invasion.indicators(alike(model)),
        )

    def equations(model: Model, options: Mapping[str, Any]) -> Any:
        assert level.equations is not None
        stages = staged(model)
        found, lines = level.equations(stages.model, options), []
        for owner, state in enumerate(model.states):
            names = [stages.model.states[stage] for stage in sorted(stages.of([owner]))]
            if len(names) > 1:
                lines.append(f"{listing(names)} are the stages of the state {state}, their sum.")
        return replace(found, legend="\n".join([found.legend, *lines]).strip())

    return replace(
        level,
        refusal=lambda model, net: level.refusal(staged(model).model, net),
        cost=lambda model, net: level.cost(staged(model).model, net),
        course=level.course and solving(level.course),
        steady=level.steady and solving(level.steady),
        threshold=level.threshold and threshold,
        equations=level.equations and equations,
    )


def _staged_problem(problem: Problem, stages: Staged) -> Problem:
    return replace(problem, model=stages.model, initial=in_first_stages(problem.initial, stages))
