"""The master equation in continuous time. Its parts are in `theory.master`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.counted import has_infection
from netspread.model.model import Model, rules_of
from netspread.model.structure import must_stop
from netspread.scenario.times import DEFAULT_POINTS
from netspread.theory.contract import Level, Problem, Solution
from netspread.theory.master.evolution import evolve
from netspread.theory.master.process import Process, infected_states
from netspread.theory.master.space import TOO_LARGE, Space, most_configurations
from netspread.theory.recording import Recorder, single_nodes

# A run to the end lasts until no more than this chance remains that anything will change.
STILL_GOING = 1e-7


def _course(problem: Problem, times: np.ndarray | None) -> Solution:
    process = Process.of(problem.rules, problem.net, *first_law(problem))
    space = process.space
    if times is None:
        end = _end(process)
        times = np.linspace(0.0, end, DEFAULT_POINTS if end > 0 else 1)
    recorder = Recorder(problem, single_nodes(problem.net), times)
    observed, last = evolve(
        process.reached,
        process.start,
        times,
        lambda law: space.shares(process.everywhere(law)).ravel(),
    )
    for shares in observed:
        recorder.add(space.by_node(shares.reshape(space.n_states, -1)))
    return recorder.solution(state=(space, process.everywhere(last)))


def _end(process: Process) -> float:
    from netspread.theory.master.long_run import mean_time_within

    going = process.chain.leaving > 0
    now, law = 0.0, process.start
    stretch = 4 * mean_time_within(process.chain, law, going)
    while stretch > 0:
        times = np.linspace(0.0, max(stretch, now), 21)
        left, law = evolve(process.reached, law, times, lambda law: law[going].sum(keepdims=True))
        if left[-1] < STILL_GOING:
            return now + times[1 + np.argmax(left[1:] < STILL_GOING)]
        now += times[-1]
    return now


def _steady(problem: Problem) -> Solution:
    return long_run(problem, Process.of(problem.rules, problem.net, *first_law(problem)))


def long_run(problem: Problem, process: Process) -> Solution:
    """Where the process ends up, on either clock."""
    from netspread.theory.master.long_run import final_law

    rules, space, notes = problem.rules, process.space, []
    law = final_law(process.reached, process.start)
    infected = process.total(infected_states(rules) if has_infection(rules) else ())
    if problem.vanishing_seed:
        notes.append("The start is one infected node, chosen at random; give initial= for another.")
    if problem.model.clock == "discrete" and law @ process.chain.leaving > 0:
        notes.append("These are averages over a long time; the steps themselves may cycle.")
    elif not must_stop(rules) and process.start @ infected > 0 and law @ infected == 0:
        notes.append(
            "On a finite network the infection dies out in the end, however long that takes. "
            "For its level until then, use quasi_stationary."
        )
    recorder = Recorder(problem, single_nodes(problem.net), None)
    recorder.add(space.by_node(space.shares(process.everywhere(law))))
    return recorder.solution(notes, (space, process.everywhere(law)))


def first_law(problem: Problem) -> tuple[Space, np.ndarray]:
    """The configurations, and the chance of each at the start."""
    if problem.resume is not None:
        return problem.resume
    space = Space(problem.rules, problem.net, problem.initial)
    if problem.vanishing_seed:
        return space, _one_seed(problem, space)
    return space, space.start(problem.initial.whole_amounts())


def _one_seed(problem: Problem, space: Space) -> np.ndarray:
    """The smallest infection that there is: one node, as likely in each of the seeded states."""
    initial = problem.initial
    if initial.n_free == 0:
        raise NetspreadError("Every node is immune, so none can start the infection.")
    laws = []
    for state in set(np.flatnonzero(initial.amounts).tolist()) - {initial.rest}:
        amounts = np.zeros(space.n_states, np.int64)
        amounts[[state, initial.rest]] = 1, initial.n_free - 1
        laws.append(space.start(amounts))
    return np.mean(laws, axis=0)


def _refusal(model: Model, net: Any) -> str | None:
    fits = net is None or most_configurations(rules_of(model), net) < np.inf
    return None if fits else TOO_LARGE


def _cost(model: Model, net: Any) -> float:
    # A node adds a jump from each configuration or, as a twin, makes the steps shorter.
    return most_configurations(rules_of(model), net) * min(net.n_nodes, 100)


def _equations(model: Model, options: Mapping[str, Any]) -> Any:
    from netspread.theory.master.symbolic import master_equation

    return master_equation(model)


EXACT = Level(
    name="exact",
    assumes="Nothing: it follows the probability of every configuration of the network.",
    rank=90,
    cost=_cost,
    refusal=_refusal,
    course=_course,
    steady=_steady,
    equations=_equations,
)
LEVELS = (EXACT,)
