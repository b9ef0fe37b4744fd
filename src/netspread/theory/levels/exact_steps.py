"""The exact chain in discrete time. Its parts are in `theory.discrete` and `theory.master`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.model.structure import must_stop
from netspread.scenario.times import MAX_STEP, step_grid
from netspread.theory.contract import Level, Problem, Solution
from netspread.theory.discrete.chain import excess_size, step_chain, stepped_laws
from netspread.theory.levels.exact import STILL_GOING, one_seed
from netspread.theory.master.chain import Sorted
from netspread.theory.master.process import Process, infected_states
from netspread.theory.master.space import Space, most_configurations
from netspread.theory.ode import NotConverged
from netspread.theory.recording import Recorder, single_nodes


def _process(problem: Problem) -> Process:
    if problem.resume is not None:
        space, start = problem.resume
    else:
        space = Space(problem.rules, problem.net, problem.initial)
        if problem.vanishing_seed:
            start = one_seed(problem, space)
        else:
            start = space.start(problem.initial.whole_amounts())
    starts = np.flatnonzero(start)
    whole = step_chain(problem.rules, problem.net, space, starts)
    reached = Sorted.of(whole, whole.reached_from(starts))
    return Process(space, reached, start[reached.numbers])


def _recorded(
    problem: Problem, process: Process, times: np.ndarray | None, laws: Any, notes: list[str]
) -> Solution:
    recorder, space = Recorder(problem, single_nodes(problem.net), times), process.space
    for law in map(process.everywhere, laws):
        recorder.add(space.by_node(space.shares(law)))
    return recorder.solution(notes, (space, law))


def _course(problem: Problem, times: np.ndarray | None) -> Solution:
    process = _process(problem)
    times = step_grid(_last_step(process)) if times is None else times
    return _recorded(problem, process, times, stepped_laws(process.chain, process.start, times), [])


def _last_step(process: Process) -> int:
    times = np.unique(np.append(0, np.geomspace(1, MAX_STEP, 400).round()))
    going = process.chain.leaving > 0
    for time, law in zip(times, stepped_laws(process.chain, process.start, times), strict=True):
        if law[going].sum() < STILL_GOING:
            return int(time)
    raise NotConverged(f"The process has not ended after {MAX_STEP:g} steps. Give t_max.")


def _steady(problem: Problem) -> Solution:
    from netspread.theory.master.long_run import final_law

    process, notes = _process(problem), []
    law = final_law(process.reached, process.start)
    infected = process.total(infected_states(problem.rules))
    if problem.vanishing_seed:
        notes.append("The start is one infected node, chosen at random; give initial= for another.")
    if law @ process.chain.leaving > 0:
        notes.append("These are averages over a long time; the steps themselves may cycle.")
    elif not must_stop(problem.rules) and process.start @ infected > 0 and law @ infected == 0:
        notes.append("On a finite network the infection dies out in the end, however late.")
    return _recorded(problem, process, None, [law], notes)


def _refusal(model: Model, net: Any) -> str | None:
    return None if net is None else excess_size(most_configurations(rules_of(model), net), net)


def _cost(model: Model, net: Any) -> float:
    size = most_configurations(rules_of(model), net)
    # With twins, many sets of changes lead to one configuration.
    choices = 1 + len(set(rules_of(model).moves())) / len(model.states)
    jumps = min(size, choices ** min(net.n_nodes, 64))
    return size * (3 * (net.n_nodes + len(net.indices)) + jumps / 4)


def _equations(model: Model, options: Mapping[str, Any]) -> Any:
    from netspread.theory.discrete.symbolic import chain_equations

    return chain_equations(model)


LEVELS = (
    Level(
        name="exact",
        clock="discrete",
        assumes="Nothing: it follows the probability of every configuration of the network.",
        rank=90,
        cost=_cost,
        refusal=_refusal,
        course=_course,
        steady=_steady,
        equations=_equations,
    ),
)
