"""What becomes of a level of theory when a model's rates depend on neighbour counts."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from netspread.model.model import Model
from netspread.scenario.neighbourhoods import NO_WEIGHTS
from netspread.theory.contract import Level
from netspread.theory.counting.mean_field import mean_field
from netspread.theory.counting.surroundings import n_cells, why_no_cells
from netspread.theory.dynamics import come_to_rest, follow
from netspread.theory.inputs import input_kind


def with_counts(level: Level) -> Level | str:
    """The level in the form that takes such a model, or why there is none."""
    if level.name == "ame":
        return level
    if level.name == "exact":
        return replace(
            level,
            refusal=lambda model, net: (
                NO_WEIGHTS if net is not None and net.weighted else level.refusal(model, net)
            ),
            equations=printed("master_equation"),
        )
    if level.name != "hmf":
        return "it has no form for rates that depend on neighbour counts"
    return Level(
        name=level.name,
        assumes=level.assumes,
        rank=level.rank,
        cost=lambda model, net: 4 * n_cells(net),
        refusal=_why_no_mean_field,
        course=lambda problem, times: follow(mean_field(problem), problem, times),
        steady=lambda problem: come_to_rest(mean_field(problem), problem),
        equations=printed("mean_field_equations"),
    )


def printed(form: str) -> Callable[[Model, Mapping[str, Any]], Any]:
    def build(model: Model, options: Mapping[str, Any]) -> Any:
        from netspread.theory.counting import symbolic

        return getattr(symbolic, form)(model)

    return build


def _why_no_mean_field(model: Model, net: Any) -> str | None:
    if net is not None and input_kind(net) in ("annealed", "continuous"):
        return "counting neighbours needs stored edges or a table of degrees"
    return why_no_cells(net)
