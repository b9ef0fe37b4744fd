"""Time courses and steady states for any level that is a set of differential equations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netspread.scenario.times import DEFAULT_POINTS
from netspread.theory.contract import Problem, Solution
from netspread.theory.ode import System, integrate, run_to_end, settle
from netspread.theory.recording import Classes, Recorder


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Equations with their start. `probabilities` reads state × class off the unknowns."""

    system: System
    start: np.ndarray
    classes: Classes
    probabilities: Callable[[np.ndarray], np.ndarray]
    notes: tuple[str, ...] = ()


def follow(dynamics: Dynamics, problem: Problem, times: np.ndarray | None) -> Solution:
    """The course over `times`, or to the end."""
    state = dynamics.start if problem.resume is None else problem.resume
    if times is None:
        end = run_to_end(dynamics.system, state).time
        times = np.linspace(0.0, end, DEFAULT_POINTS if end > 0 else 1)
    recorder = Recorder(problem, dynamics.classes, times)
    for state in integrate(dynamics.system, state, times):  # noqa: B020
        recorder.add(dynamics.probabilities(state))
    return recorder.solution(dynamics.notes, state)


def come_to_rest(dynamics: Dynamics, problem: Problem) -> Solution:
    """The steady state that the start leads to."""
    state = settle(dynamics.system, dynamics.start)
    recorder = Recorder(problem, dynamics.classes, None)
    recorder.add(dynamics.probabilities(state))
    notes = dynamics.notes
    if problem.vanishing_seed:
        notes += ("This is where a very small infection leads; give initial= for another start.",)
    return recorder.solution(notes, state)
