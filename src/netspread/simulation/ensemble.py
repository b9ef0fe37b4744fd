"""Taking many runs on many threads, and gathering what they record, for any engine."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

import numpy as np

from netspread.results.events import EVENT
from netspread.runtime.threads import Job, private_zeros
from netspread.scenario.limits import check_result_size
from netspread.simulation.preparation import FUEL, LOGGING_FUEL, make_world
from netspread.simulation.recording import CURSOR, OPEN_GRID_POINTS, Record, align_open_grids
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World

# Works towards a given run number, and returns when it gets there or the world's fuel is spent.
Stepper = Callable[[int], None]

# The first call is short, since the other threads start when it returns.
_FIRST_FUEL = 2**13


class Sampler(Protocol):
    """An engine with its tables for one model and network."""

    @property
    def shortest_time(self) -> float:
        """The finest spacing that a run to the end need be reported at."""

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        """One thread's engine."""


class Effort(NamedTuple):
    runs: int
    workers: int | None = None
    progress: bool | None = None


class Ensemble(NamedTuple):
    times: np.ndarray
    counts: np.ndarray
    node_probabilities: np.ndarray | None
    events: np.ndarray | None


def run_ensemble(
    sampler: Sampler,
    seeding: Seeding,
    times: np.ndarray | None,
    effort: Effort,
    recorded: Collection[str] = (),
) -> Ensemble:
    """Runs on a grid of `times`, or to the end if that is None."""
    logging = "events" in recorded
    if "nodes" not in recorded:
        return _Pass(sampler, seeding, times, None, logging, effort).run()
    # A run to the end learns its grid only as it finishes; the same seed then repeats it.
    grid = run_ensemble(sampler, seeding, None, effort).times if times is None else times
    return _Pass(sampler, seeding, times, grid, logging, effort).run()


def drive(job: Job, world: World, step: Stepper, after_step: Callable[[], float]) -> None:
    """Take this thread's share of a job. `after_step` gives how far the present run has got."""
    now = world.now[0]
    most_fuel = LOGGING_FUEL if len(world.log) else FUEL
    fuel = _FIRST_FUEL
    for first, stop in job.ranges():
        now["run"] = first
        reported = float(first)
        while now["run"] < stop:
            now["fuel"], fuel = fuel, most_fuel
            step(stop)
            reached = now["run"] + after_step()
            job.advance(reached - reported)
            reported = reached


class _Pass:
    """One pass over all runs."""

    def __init__(
        self,
        sampler: Sampler,
        seeding: Seeding,
        times: np.ndarray | None,
        tally_times: np.ndarray | None,
        logging: bool,
        effort: Effort,
    ) -> None:
        self._sampler, self._seeding, self._logging = sampler, seeding, logging
        self._times = np.empty(0) if times is None else times
        self._tally_times = np.empty(0) if tally_times is None else tally_times
        n_states = len(seeding.counts) - 1
        shape = (effort.runs, len(self._times) or OPEN_GRID_POINTS, n_states)
        self._tally_shape = (len(self._tally_times), len(seeding.fixed), n_states)
        check_result_size("The counts of all runs", shape, "Ask for fewer runs or times.")
        check_result_size("Each node's probabilities", self._tally_shape, "Ask for fewer times.")
        self._counts = np.empty(shape, np.int64)
        self._spacings = np.empty(effort.runs)
        self._logs: list[np.ndarray] = []
        self._n_logged = 0
        self._job: Job[np.ndarray] = Job(effort.runs, effort.workers, "Simulating", effort.progress)

    def run(self) -> Ensemble:
        tallies = self._job.run(self._work)
        times, counts = self._times, self._counts
        if not len(times):
            spacing = self._spacings.max()
            times = spacing * np.arange(align_open_grids(counts, self._spacings, spacing))
            counts = np.ascontiguousarray(counts[:, : len(times)])
        probabilities = sum(tallies[1:], tallies[0]) / len(counts) if tallies[0].size else None
        return Ensemble(times, counts, probabilities, self._events() if self._logging else None)

    def _work(self) -> np.ndarray:
        world = make_world(self._seeding, self._logging)
        record = Record(
            times=self._times,
            first_spacing=2.0 ** math.floor(math.log2(self._sampler.shortest_time)),
            counts=self._counts,
            spacings=self._spacings,
            tally_times=self._tally_times,
            tally=np.zeros(self._tally_shape, np.int32),
            cursor=private_zeros(1, CURSOR),
        )
        step = self._sampler.stepper(world, self._seeding, record)
        drive(self._job, world, step, lambda: self._after_step(world))
        return record.tally

    def _after_step(self, world: World) -> float:
        now = world.now[0]
        if now["n_logged"]:
            self._logs.append(world.log[: now["n_logged"]].copy())
            self._n_logged += int(now["n_logged"])
            now["n_logged"] = 0
            shape = (self._n_logged, EVENT.itemsize // 8)
            check_result_size("The events so far", shape, "Record fewer or shorter runs.")
        timed = now["under_way"] and len(self._times) and self._times[-1] > 0
        return now["time"] / self._times[-1] if timed else 0.0

    def _events(self) -> np.ndarray:
        # A piece never spans two ranges of runs, and each thread adds its own in order.
        self._logs.sort(key=lambda piece: piece["run"][0])
        return np.concatenate([np.empty(0, EVENT), *self._logs])
