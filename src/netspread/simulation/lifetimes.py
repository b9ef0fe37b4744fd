"""How long an infection lasts, run by run."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from netspread.model.rules import Rules
from netspread.network.graph import Network
from netspread.runtime.threads import Job
from netspread.simulation.ensemble import Effort, drive
from netspread.simulation.preparation import make_world
from netspread.simulation.seeding import Seeding
from netspread.simulation.watches import make_watch, watchable_for


class Limits(NamedTuple):
    """What stops a run that has not died out."""

    t_max: float = math.inf
    most_changes: int = 2**62
    # That so many nodes are in any of some states.
    covering: Collection[int] = ()
    most_covered: float = math.inf


class Lives(NamedTuple):
    lifetimes: np.ndarray  # infinite if stopped or endless; NaN if stopped by `most_changes`
    changes: np.ndarray


def take_lifetimes(
    rules: Rules,
    net: Network,
    infected: Collection[int],
    seeding: Seeding,
    limits: Limits,
    effort: Effort,
) -> Lives:
    """The time at which each run has no infected node left."""
    watchable = watchable_for(rules, net, seeding.rest)
    lives = Lives(np.empty(effort.runs), np.empty(effort.runs, np.int64))
    states = np.arange(len(seeding.counts))
    weights = [-1.0 * np.isin(states, list(infected)), np.isin(states, list(limits.covering))]
    job: Job[None] = Job(effort.runs, effort.workers, "Simulating", effort.progress)

    def work() -> None:
        world = make_world(seeding)._replace(
            alarm_weights=np.array(weights), alarm_levels=np.array([0.0, limits.most_covered])
        )
        watch = make_watch(rules, infected)._replace(**lives._asdict())
        watch.plan["t_max"] = watch.plan["interval"] = limits.t_max
        watch.plan["most_changes"] = limits.most_changes
        step = watchable.watcher(seeding)

        def towards(stop: int) -> None:
            step(world, watch, stop)

        drive(job, world, towards, lambda: 0)

    job.run(work)
    return lives
