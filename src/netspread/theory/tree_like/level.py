"""A tree-like level of theory, from its wiring."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.theory.contract import Level, Problem, Solution
from netspread.theory.dynamics import follow
from netspread.theory.tree_like.course import Course
from netspread.theory.tree_like.final import final_state
from netspread.theory.tree_like.invasion import tree_invasion
from netspread.theory.tree_like.wiring import Wiring


def tree_level(wiring: Callable[[Problem], Wiring], **details: Any) -> Level:
    def course(problem: Problem, times: np.ndarray | None) -> Solution:
        equations = Course(problem.rules, wiring(problem))
        if problem.resume is not None:
            problem = replace(problem, resume=equations.resumed(problem.resume))
        return follow(equations.dynamics(), problem, times)

    return Level(
        course=course,
        steady=lambda problem: final_state(problem, wiring(problem)),
        threshold=lambda problem: tree_invasion(wiring(problem)),
        **details,
    )
