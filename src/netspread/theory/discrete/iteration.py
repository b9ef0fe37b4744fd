"""Time courses and steady states of a mean-field map."""

from collections.abc import Iterator

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.structure import must_stop
from netspread.scenario.times import step_grid
from netspread.theory.contract import Problem, Solution
from netspread.theory.discrete.contagion import contagion_rest
from netspread.theory.discrete.step_map import StepMap
from netspread.theory.inputs import SMALL_SEED
from netspread.theory.ode import NotConverged, System, settle
from netspread.theory.recording import Recorder

MAX_STEPS = 1_000_000
# A steady state is sought by plain steps for this long, and by long ones afterwards.
_PLAIN_STEPS = 2000
# Long steps stand in for the map only while no share moves further than this in one of its own.
_SLOW = 1e-4
_AT_REST = 1e-7
_ROUNDING = 5e-16
_NOTHING = 1e-26


def follow_map(step: StepMap, problem: Problem, times: np.ndarray | None) -> Solution:
    """The course over `times`, or to the end."""
    shares = step.classes.start(problem.initial) if problem.resume is None else problem.resume
    if times is None:
        times = step_grid(_steps_to_end(step, shares))
    recorder = Recorder(problem, step.classes, times)
    course, now = _course(step, shares), 0
    for time in times:
        while now < time and (found := next(course, None)) is not None:
            shares, now = found[0], now + 1
        recorder.add(shares)
    return recorder.solution(state=shares)


def rest_of_map(step: StepMap, problem: Problem) -> Solution:
    """The fixed point that the start leads to, or that its course circles."""
    start = step.classes.start(problem.initial)
    notes: list[str] = []
    shares = contagion_rest(step, start, problem.vanishing_seed)
    must_end = must_stop(problem.rules)
    if shares is None and step.linearised and not must_end:
        shares = _settled(step, step.first_order().system, start)
    elif shares is None:
        if problem.vanishing_seed:
            # A seed that is not far below the square of a small outbreak adds to it.
            start[start <= 2 * SMALL_SEED] *= 1e-6
        shares = _iterate_to_rest(step, start, must_end, notes)
    if step.linearised and _overdrawn(step, shares):
        notes.append(
            "At this fixed point the linearised map gives hubs a probability above 1, so it is a "
            "poor guide. Leave out linearised=True."
        )
    if problem.vanishing_seed:
        notes.append("This is where a very small infection leads; give initial= for another start.")
    recorder = Recorder(problem, step.classes, None)
    recorder.add(shares)
    return recorder.solution(notes, shares)


def _course(step: StepMap, shares: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The shares after each step, with their change, until nothing changes any more."""
    for _ in range(MAX_STEPS):
        change = step.change(shares)
        later = shares + change
        if step.linearised and later.min() < -1e-12:
            raise NetspreadError(
                "The linearised map gave a probability outside 0 to 1: it holds only while the "
                "largest hub expects far less than one infection a step. Leave out linearised=True."
            )
        later[later < 1e-300] = 0.0
        if (abs(later - shares) <= _ROUNDING * shares).all():
            return
        shares = later
        yield shares, change
    raise NotConverged(
        f"The map was still changing after {MAX_STEPS:,} steps, which is the limit. Ask for fewer, "
        "or use continuous time if the probabilities are tiny."
    )


def _steps_to_end(step: StepMap, start: np.ndarray) -> int:
    """Until each share has covered all but 1e-7 of its own way, so a growing seed has not."""
    travelled, now = np.zeros(step.shape), 0
    for now, (shares, change) in enumerate(_course(step, start), 1):
        np.maximum(travelled, abs(shares - start), out=travelled)
        if (now * abs(change) <= _AT_REST * travelled + _NOTHING).all():
            break
    return now


def _iterate_to_rest(
    step: StepMap, shares: np.ndarray, must_end: bool, notes: list[str]
) -> np.ndarray:
    for now, (shares, change) in enumerate(_course(step, shares), 1):  # noqa: B020
        if (abs(change) <= 1e-13 * shares + _NOTHING).all():
            return np.where(shares < 1e4 * _NOTHING, 0.0, shares)
        if now >= _PLAIN_STEPS and abs(change).max() < _SLOW:
            return _settled(step, _slow_motion(step), shares)
        if now >= _PLAIN_STEPS and not must_end:
            notes.append(
                f"After {now:,} steps the map had not reached this fixed point, and it may "
                "oscillate about it for ever. Look at its course with solve."
            )
            return _settled(step, step.system, shares)
    return shares


def _slow_motion(step: StepMap) -> System:
    """Differential equations that pass through the map's steps, up to third order in them."""
    change = step.system.derivative
    return System(lambda flat: change(flat - change(flat) / 2))


def _settled(step: StepMap, system: System, shares: np.ndarray) -> np.ndarray:
    return settle(system, shares.ravel()).reshape(step.shape)


def _overdrawn(step: StepMap, shares: np.ndarray) -> bool:
    leaving = np.zeros(step.shape)
    for move, chance in step.leaving(shares).items():
        leaving[move.before] += chance
    return bool(leaving.max() > 1 + 1e-12)
