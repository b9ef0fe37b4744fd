"""The synchronous engine, for `watching`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel, subroutine
from netspread.runtime.threads import private_zeros
from netspread.simulation.pool import Pool
from netspread.simulation.recording import CURSOR, Record, start_record
from netspread.simulation.seeding import Seeding
from netspread.simulation.synchronous import SynchronousSampler
from netspread.simulation.synchronous_steps import (
    Tables,
    Work,
    sift,
    start_lists,
    take_steps,
)
from netspread.simulation.watching import (
    ALARM,
    ARRIVED,
    OUT_OF_FUEL,
    Hooks,
    Watch,
    save_nothing,
    watch_with,
)
from netspread.simulation.world import World, alarm_rings


class _Engine(NamedTuple):
    tables: Tables
    work: Work
    seeding: Seeding
    record: Record  # of one run with one output time, which is where the engine stops


@subroutine
def _start(world: World, engine: _Engine, seeding: Seeding) -> None:
    engine.work.step[0].n_waiting = 0
    start_lists(world, engine.tables, engine.work, seeding)


@subroutine
def _advance(world: World, engine: _Engine, until: float, interval: float) -> int:
    """Alarms are heard between steps, so a run with any goes one step at a time."""
    now, record = world.now[0], engine.record
    while True:
        if not engine.work.step[0].n_waiting:
            if alarm_rings(world):
                return ALARM
            if now.settled or now.time >= until:
                return ARRIVED
            record.times[0] = now.time + 1.0 if len(world.alarm_levels) else until
        if now.fuel <= 0:
            return OUT_OF_FUEL
        run, now.run = now.run, 0
        start_record(record)
        take_steps(world, engine.tables, engine.work, engine.seeding, record, np.int64(1))
        now.run, now.under_way = run, True


@inline
def _check_settled(world: World, engine: _Engine) -> None:
    sift(world, engine.tables, engine.work)


@inline
def _restore(world: World, engine: _Engine, seeding: Seeding, pool: Pool) -> None:
    _start(world, engine, seeding)


_body = watch_with(Hooks(_start, _advance, _check_settled, save_nothing, _restore))


@kernel
def _watch(world: World, engine: _Engine, seeding: Seeding, watch: Watch, stop: int) -> int:
    return _body(world, engine, seeding, watch, stop)


class WatchedSynchronous:
    most_words = 0
    shortest_time = 1.0

    def __init__(self, sampler: SynchronousSampler) -> None:
        self._sampler = sampler

    def watcher(self, seeding: Seeding) -> Callable[[World, Watch, int], object]:
        n_states = len(seeding.counts) - 1
        record = Record(
            times=private_zeros(1, np.float64),
            first_spacing=1.0,
            counts=private_zeros(n_states, np.int64).reshape(1, 1, -1),
            spacings=private_zeros(1, np.float64),
            tally_times=np.empty(0),
            tally=np.empty((0, 0, 0), np.int32),
            cursor=private_zeros(1, CURSOR),
        )
        engine = _Engine(self._sampler.tables, self._sampler.new_work(), seeding, record)
        return lambda world, watch, stop: _watch(world, engine, seeding, watch, stop)
