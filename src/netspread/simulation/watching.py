"""Watching an infection until it dies out, or reviving it when it does, on any engine.

An engine joins in with five compiled functions, its `Hooks`, and a sampler that is `Watchable`.
`watching_markov.py` is the pattern. Both tasks share one kernel, since each that holds an engine
takes long to compile.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from netspread.runtime.compiler import Compiled, inline, subroutine
from netspread.runtime.random import below
from netspread.simulation.pool import Pool, list_changed, n_held, restore_nodes, save_nodes
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.world import World

# What `advance` and the kernel return, unless the engine has a reason of its own.
ARRIVED, ALARM, OUT_OF_FUEL = range(3)
# A chain gives up if it dies this often before its first sample.
MOST_FALSE_STARTS = 1000
_TALLY_SPACING = 4

PLAN = np.dtype(
    [
        ("reviving", np.bool_),
        # For lifetimes:
        ("t_max", np.float64),
        ("most_changes", np.int64),
        # For a stretch of a revived chain:
        ("interval", np.float64),  # between samples
        ("until", np.float64),  # the time of the next sample
        ("samples_left", np.int64),
        ("spacing", np.int64),  # samples between saved states
        ("window", np.int64),  # how many of the latest saved states a revival draws from
        ("deaths", np.int64),
        ("tallied", np.int64),
    ],
    align=True,
)


class Hooks(NamedTuple):
    """What is particular to an engine. `engine` is one thread's tables and scratch arrays.

    Attributes:
        start: (world, engine, seeding). Begin a run, after `start_run`.
        advance: (world, engine, until, interval) → reason. Go on to time `until` or until settled
            (ARRIVED), to the very event that rings an alarm (ALARM), or as far as the fuel lasts.
            `interval` is the usual time between calls. Keeps `now.changes` and the touched list.
        check_settled: (world, engine). Set `now.settled` to whether nothing can change.
        save: (world, engine, pool). `push` all that the nodes' states do not tell, such as ages.
            The touched list then holds the nodes that are not at rest, each once.
        restore: (world, engine, seeding, pool). `pull` those numbers and go on from time 0. The
            states are in place, and the touched list is what it was at the saving.
    """

    start: Compiled
    advance: Compiled
    check_settled: Compiled
    save: Compiled
    restore: Compiled


class Watch(NamedTuple):
    """One thread's task and findings. Arrays that the task does not need are empty."""

    plan: np.ndarray  # one PLAN record
    infected: np.ndarray  # whether each state is
    restless: np.ndarray  # whether a node leaves each state by itself
    lifetimes: np.ndarray  # of each run; infinite if it was not seen to end, NaN if cut short
    changes: np.ndarray  # of each run
    pool: Pool
    seen: np.ndarray  # scratch, all False
    histogram: np.ndarray  # samples with each number infected
    totals: np.ndarray  # the counts, summed over samples
    tally: np.ndarray  # node × state: tallied samples in which it was there and not at rest


class Watchable(Protocol):
    """An engine with its tables for one model and network."""

    @property
    def shortest_time(self) -> float:
        """A time in which few nodes act; in discrete time, one step."""

    @property
    def most_words(self) -> int:
        """The most numbers that its `save` pushes."""

    def watcher(self, seeding: Seeding) -> Callable[[World, Watch, int], object]:
        """One thread's engine: calls the kernel once, with (world, watch, stop)."""


@inline
def save_nothing(world: World, engine: object, pool: Pool) -> None:
    """The `save` of an engine with no memory."""


@inline
def _n_among(world: World, states: np.ndarray) -> int:
    total = 0
    for state in range(len(states)):
        total += world.counts[state] * states[state]
    return total


@inline
def _end_run(world: World, watch: Watch) -> None:
    now, most = world.now[0], watch.plan[0].most_changes
    lifetime = np.inf if _n_among(world, watch.infected) else now.time
    # A run is cut off only at a pause, so one that ends just past the limit must count alike.
    watch.lifetimes[now.run] = np.nan if now.changes >= most else lifetime
    watch.changes[now.run] = min(now.changes, most)
    now.under_way = False
    now.run += 1


@subroutine
def _take_sample(world: World, seeding: Seeding, watch: Watch) -> bool:
    """Gives whether a saved state was begun, as one is at the last sample."""
    now, plan = world.now[0], watch.plan[0]
    watch.histogram[_n_among(world, watch.infected)] += 1
    for state in range(len(watch.totals)):
        watch.totals[state] += world.counts[state]
    plan.samples_left -= 1
    plan.until += plan.interval
    now.fuel -= 4
    saving = plan.samples_left % plan.spacing == 0 or watch.pool.marks[0].n_saved == 0
    tallying = len(watch.tally) > 0 and plan.samples_left % _TALLY_SPACING == 0
    if saving or tallying:
        list_changed(world, seeding, watch.seen)
        now.fuel -= now.n_touched // 4
    if tallying:
        plan.tallied += 1
        for position in range(now.n_touched):
            node = world.touched[position]
            watch.tally[node, world.state[node]] += 1
    if saving:
        save_nodes(world, watch.pool)
    return saving


def watch_with(hooks: Hooks) -> Compiled:
    """The body of an engine's kernel: (world, engine, seeding, watch, stop) → reason.

    It takes runs up to number `stop`, each to its end, or else one stretch of a revived chain.
    A chain is looked at, and revived, only at even times. Its quasi-stationary law is then exactly
    that of the process, and its samples are weighted by time.
    """
    start, advance, check_settled, save, restore = hooks

    @subroutine
    def revive(world: World, engine: object, seeding: Seeding, watch: Watch, back: int) -> None:
        restore_nodes(world, seeding, watch.seen, watch.pool, back)
        restore(world, engine, seeding, watch.pool)
        world.now[0].fuel -= world.now[0].n_touched

    @inline
    def body(world: World, engine: object, seeding: Seeding, watch: Watch, stop: int) -> int:
        now, plan, pool = world.now[0], watch.plan[0], watch.pool
        while now.run < stop and (plan.samples_left > 0 or not plan.reviving):
            if now.fuel <= 0:
                return OUT_OF_FUEL
            if not now.under_way:
                if pool.marks[0].n_saved:
                    revive(world, engine, seeding, watch, np.int64(0))
                else:
                    start_run(world, seeding)
                    start(world, engine, seeding)
                plan.until = plan.interval if plan.reviving else plan.t_max
            reason = advance(world, engine, plan.until, plan.interval)
            if reason > ALARM and (plan.reviving or now.changes < plan.most_changes):
                return reason
            if not plan.reviving:
                _end_run(world, watch)
                continue

            alive = _n_among(world, watch.infected) > 0
            if alive and not _n_among(world, watch.restless):
                check_settled(world, engine)
                alive = not now.settled
            if not alive and pool.marks[0].n_saved == 0:
                now.under_way = False
                now.run += 1
                continue
            if not alive:
                plan.deaths += 1
                back = below(world.rng, min(plan.window, n_held(pool)))
                revive(world, engine, seeding, watch, back)
                plan.until = 0.0
            if _take_sample(world, seeding, watch):
                save(world, engine, pool)
        return ARRIVED

    return body
