"""The degree-based mean field on a density over real degrees, whose classes are a quadrature."""

from dataclasses import replace

import numpy as np

from netspread.theory.contract import Level, Problem, Solution
from netspread.theory.levels import maps, mean_fields

# Smaller outbreaks live on degrees beyond the quadrature, or drown in rounding.
_RESOLVED = 1e-11


def _on_density(level: Level) -> Level:
    def steady(problem: Problem) -> Solution:
        assert level.steady is not None
        solution = level.steady(problem)
        if np.sort(solution.counts)[:-1].sum() >= _RESOLVED:
            return solution
        note = f"Shares below {_RESOLVED:g} are not resolved; closed_forms goes further."
        return replace(solution, notes=(*solution.notes, note))

    return replace(level, inputs=("continuous",), steady=steady)


LEVELS = tuple(
    _on_density(level) for level in (*mean_fields.LEVELS, *maps.LEVELS) if level.name == "hmf"
)
