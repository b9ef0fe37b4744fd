"""The queue engine, for `watching`. A saved state holds the age of every clock that has one.

It also holds when each was due. A revival tries to draw that time afresh, given the age, and keeps
the saved one if `_TRIES` draws all fall short of the age. Either way its law is exact, and copies
of one state do not all share one future.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel, subroutine
from netspread.runtime.random import uniform
from netspread.simulation import queue_steps
from netspread.simulation.draws import draw, race
from netspread.simulation.pool import Pool, pull, push
from netspread.simulation.queue import QueueSampler
from netspread.simulation.queue_steps import (
    Queue,
    arc_factor,
    enter,
    forget_events,
    n_starters,
    offer,
    plan_exit,
    start_attempts,
    starter,
)
from netspread.simulation.seeding import Seeding
from netspread.simulation.watching import Hooks, Watch, watch_with
from netspread.simulation.world import World

_TRIES = 64


class _Engine(NamedTuple):
    queue: Queue
    seeding: Seeding


@subroutine
def _start(world: World, engine: _Engine, seeding: Seeding) -> None:
    """A chain's seeds start at all ages: with a fixed period they would else recover as one."""
    queue = engine.queue
    forget_events(queue)
    for place in range(n_starters(world, queue, seeding)):
        spent = uniform(world.rng) if len(queue.ages.stays) else 0.0
        enter(world, queue, 0.0, starter(world, queue, seeding, place), spent)


@inline
def _advance(world: World, engine: _Engine, until: float, interval: float) -> int:
    return queue_steps.advance(world, engine.queue, until)


@inline
def _check_settled(world: World, engine: _Engine) -> None:
    queue_steps.check_settled(world, engine.queue)


@subroutine
def _save(world: World, engine: _Engine, pool: Pool) -> None:
    queue, tables, time = engine.queue, engine.queue.tables, world.now[0].time
    for place in range(n_starters(world, queue, engine.seeding)):
        node = starter(world, queue, engine.seeding, place)
        state, stay = np.int64(world.state[node]), queue.ages.stays[node]
        push(pool, time - stay.start)
        push(pool, stay.end - time)
        push(pool, np.float64(stay.rule))
        for rule in range(tables.start[state], tables.start[state + 1]):
            if tables.contacts[rule].memoryless:
                continue
            for arc in range(tables.indptr[node], tables.indptr[node + 1]):
                gap = queue.ages.gaps[tables.contacts[rule].gaps + arc]
                push(pool, time - gap.start)
                push(pool, gap.end - time)


@inline
def _restore_stay(world: World, queue: Queue, node: int, pool: Pool) -> None:
    age, left, rule = pull(pool), pull(pool), np.int64(pull(pool))
    for _ in range(_TRIES):
        stay, winner = race(world.rng, queue.tables.exits, np.int64(world.state[node]), node)
        if stay > age:
            left, rule = stay - age, winner
            break
    plan_exit(world, queue, node, -age, left, rule)


@inline
def _restore_gap(world: World, queue: Queue, rule: int, arc: int, node: int, pool: Pool) -> None:
    tables, age, left = queue.tables, pull(pool), pull(pool)
    factor = arc_factor(tables, rule, arc)
    for _ in range(_TRIES if factor > 0.0 else 0):
        gap = draw(world.rng, tables.gaps, rule) / factor
        if gap > age:
            left = gap - age
            break
    spell = queue.ages.gaps[tables.contacts[rule].gaps + arc]
    spell.start, spell.end = -age, left
    offer(world, queue, left, rule, arc, node)


@subroutine
def _restore(world: World, engine: _Engine, seeding: Seeding, pool: Pool) -> None:
    queue, tables = engine.queue, engine.queue.tables
    forget_events(queue)
    for place in range(n_starters(world, queue, seeding)):
        node = starter(world, queue, seeding, place)
        state = np.int64(world.state[node])
        _restore_stay(world, queue, node, pool)
        for rule in range(tables.start[state], tables.start[state + 1]):
            if tables.contacts[rule].memoryless:
                start_attempts(world, queue, 0.0, rule, node)
                continue
            for arc in range(tables.indptr[node], tables.indptr[node + 1]):
                _restore_gap(world, queue, rule, np.int64(arc), node, pool)


_body = watch_with(Hooks(_start, _advance, _check_settled, _save, _restore))


@kernel
def _watch(world: World, engine: _Engine, seeding: Seeding, watch: Watch, stop: int) -> int:
    return _body(world, engine, seeding, watch, stop)


class WatchedQueue:
    def __init__(self, sampler: QueueSampler) -> None:
        self._sampler = sampler
        self.shortest_time = sampler.shortest_time
        self.most_words = 3 * sampler.n_nodes + 2 * sampler.n_gaps

    def watcher(self, seeding: Seeding) -> Callable[[World, Watch, int], None]:
        engine: _Engine | None = None

        def step(world: World, watch: Watch, stop: int) -> None:
            nonlocal engine
            engine = engine or _Engine(self._sampler.new_queue(watch.plan["reviving"][0]), seeding)
            _watch(world, engine, seeding, watch, stop)

        return step
