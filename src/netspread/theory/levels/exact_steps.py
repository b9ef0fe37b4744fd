"""The exact chain in discrete time. Its parts are in `theory.discrete` and `theory.master`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.scenario.times import MAX_STEP, step_grid
from netspread.theory.contract import Problem, Solution
from netspread.theory.discrete.chain import excess_size, step_chain, stepped_laws
from netspread.theory.levels.exact import EXACT, STILL_GOING, first_law, long_run
from netspread.theory.master.chain import Sorted
from netspread.theory.master.process import Process
from netspread.theory.master.space import most_configurations
from netspread.theory.ode import NotConverged
from netspread.theory.recording import Recorder, single_nodes


def _process(problem: Problem) -> Process:
    space, start = first_law(problem)
    starts = np.flatnonzero(start)
    whole = step_chain(problem.rules, problem.net, space, starts)
    reached = Sorted.of(whole, whole.reached_from(starts))
    return Process(space, reached, start[reached.numbers])


def _course(problem: Problem, times: np.ndarray | None) -> Solution:
    process = _process(problem)
    times = step_grid(_last_step(process)) if times is None else times
    recorder, space = Recorder(problem, single_nodes(problem.net), times), process.space
    for law in map(process.everywhere, stepped_laws(process.chain, process.start, times)):
        recorder.add(space.by_node(space.shares(law)))
    return recorder.solution(state=(space, law))


def _last_step(process: Process) -> int:
    times = np.unique(np.append(0, np.geomspace(1, MAX_STEP, 400).round()))
    going = process.chain.leaving > 0
    for time, law in zip(times, stepped_laws(process.chain, process.start, times), strict=True):
        if law[going].sum() < STILL_GOING:
            return int(time)
    raise NotConverged(f"The process has not ended after {MAX_STEP:g} steps. Give t_max.")


def _steady(problem: Problem) -> Solution:
    return long_run(problem, _process(problem))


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
    replace(
        EXACT,
        clock="discrete",
        cost=_cost,
        refusal=_refusal,
        course=_course,
        steady=_steady,
        equations=_equations,
    ),
)
