"""The four mean fields in discrete time: one map, under four kinds of mixing."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from netspread.model.chances import Chances
from netspread.model.model import Model, rules_of
from netspread.theory.contract import Invasion, Level, Problem
from netspread.theory.discrete.invasion import map_invasion
from netspread.theory.discrete.iteration import follow_map, rest_of_map
from netspread.theory.discrete.step_map import Neighbours, StepMap
from netspread.theory.levels import mean_fields
from netspread.theory.mean_field.mixing import Mixing, measured_mixing, node_mixing, random_mixing
from netspread.theory.recording import degree_classes, one_class


def _level(
    name: str, mixing: Callable[[Any], Mixing], partners: str, form: str, **fixed: Any
) -> Level:
    """The level takes its inputs, cost and assumptions from its namesake in continuous time."""

    def neighbours(problem: Problem) -> Neighbours:
        return Neighbours(problem.net, mixing, partners)

    def threshold(problem: Problem) -> Invasion:
        met = neighbours(problem)
        return map_invasion(problem, met, lambda model: _map(replace(problem, model=model), met))

    def equations(model: Model, options: Mapping[str, Any]) -> Any:
        from netspread.theory.discrete import symbolic

        return getattr(symbolic, form)(model, **options, **fixed)

    namesake = next(level for level in mean_fields.LEVELS if level.name == name)
    linearised = {"linearised": (False, True)} if partners == "degree" else {}
    return replace(
        namesake,
        clock="discrete",
        options={**namesake.options, **linearised},
        course=lambda problem, times: follow_map(
            _map(problem, neighbours(problem)), problem, times
        ),
        steady=lambda problem: rest_of_map(_map(problem, neighbours(problem)), problem),
        threshold=threshold,
        equations=equations,
    )


def _map(problem: Problem, neighbours: Neighbours) -> StepMap:
    rules = rules_of(problem.model)
    assert isinstance(rules, Chances)
    linearised = problem.options.get("linearised", False)
    return StepMap(rules, neighbours, mean_fields.chosen_excess(problem), linearised)


LEVELS = (
    _level(
        "well_mixed",
        lambda net: random_mixing(net, one_class(net)),
        "everyone",
        "well_mixed_equations",
    ),
    _level(
        "hmf",
        lambda net: random_mixing(net, degree_classes(net)),
        "degree",
        "degree_equations",
        correlated=False,
    ),
    _level("hmf_correlated", measured_mixing, "degree", "degree_equations", correlated=True),
    _level("qmf", node_mixing, "links", "node_equations"),
)
