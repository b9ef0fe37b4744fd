"""Taking many runs on threads or a cluster, and gathering what they record, for any engine."""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from netspread.results.events import EVENT
from netspread.runtime.cluster import Cluster, sharing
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
# Enough that a slow or lost worker holds up little.
_BLOCKS_PER_THREAD = 4


class Sampler(Protocol):
    """An engine with its tables for one model and network.

    On a cluster each worker gets a pickled copy, with fresh locks, which its threads share. A run
    must depend only on its number and the seeding, never on the runs that a stepper took before.
    """

    @property
    def shortest_time(self) -> float:
        """The finest spacing that a run to the end need be reported at."""

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        """One thread's engine."""


class Effort(NamedTuple):
    """Runs number `first` … `runs` − 1, on `workers` threads or on a Dask client."""

    runs: int
    workers: int | None = None
    progress: bool | None = None
    executor: Any = None
    first: int = 0

    def job(self, label: str) -> Job:
        return Job(self.runs, self.workers, label, self.progress, self.first)


class Ensemble(NamedTuple):
    times: np.ndarray
    counts: np.ndarray
    node_probabilities: np.ndarray | None
    events: np.ndarray | None
    marks: np.ndarray


def run_ensemble(
    sampler: Sampler,
    seeding: Seeding,
    times: np.ndarray | None,
    effort: Effort,
    recorded: Collection[str] = (),
    n_marks: int = 0,
) -> Ensemble:
    """Runs on a grid of `times`, or to the end if that is None.

    `n_marks` is the number of columns that the sampler fills in `Record.marks`.
    """
    logging = "events" in recorded
    with _placed((sampler, seeding), effort) as cluster:

        def one_pass(tally_times: np.ndarray | None, logging: bool) -> Ensemble:
            plan = _Plan(_or_empty(times), _or_empty(tally_times), logging, n_marks)
            gathered = _Pass(sampler, seeding, plan, effort)
            if cluster is None:
                gathered.take_runs()
            else:
                task = partial(_take_block, plan)
                for block, part in _in_blocks(cluster, task, effort):
                    gathered.add(block, part)
            return gathered.ensemble()

        if "nodes" not in recorded:
            return one_pass(None, logging)
        # A run to the end learns its grid only as it finishes; the same seed then repeats it.
        return one_pass(one_pass(None, False).times if times is None else times, logging)


def per_run(take: Callable[..., np.ndarray], *shared: Any, effort: Effort) -> np.ndarray:
    """``take(*shared, effort)`` wherever `effort` says, for work that needs no `Sampler`.

    `take` returns an array with a row for each run, and fills those of ``effort.job(…)``.
    """
    with _placed(shared, effort) as cluster:
        if cluster is None:
            return take(*shared, effort)
        parts = dict(_in_blocks(cluster, partial(_take_rows, take), effort))
    return np.concatenate([parts[block] for block in sorted(parts)])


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


def _placed(shared: Any, effort: Effort) -> AbstractContextManager[Cluster | None]:
    return nullcontext() if effort.executor is None else sharing(effort.executor, shared)


def _in_blocks(
    cluster: Cluster, task: Callable[..., Any], effort: Effort
) -> Iterator[tuple[Effort, Any]]:
    """A run's random numbers depend on its number alone, so the cuts change nothing."""
    size = -(-effort.runs // (_BLOCKS_PER_THREAD * max(cluster.threads, 4)))
    blocks = [
        Effort(min(first + size, effort.runs), workers=1, progress=False, first=first)
        for first in range(0, effort.runs, size)
    ]
    return cluster.map(task, blocks, "Simulating", effort.progress)


def _take_rows(take: Callable[..., np.ndarray], shared: tuple, block: Effort) -> np.ndarray:
    return take(*shared, block)[block.first :]


def _or_empty(times: np.ndarray | None) -> np.ndarray:
    return np.empty(0) if times is None else times


class _Plan(NamedTuple):
    """What to record."""

    times: np.ndarray
    tally_times: np.ndarray
    logging: bool
    n_marks: int


class _Part(NamedTuple):
    """What a block of runs recorded."""

    counts: np.ndarray
    spacings: np.ndarray
    tally: np.ndarray
    logs: list[np.ndarray]
    marks: np.ndarray


def _take_block(plan: _Plan, shared: tuple[Sampler, Seeding], block: Effort) -> _Part:
    taken = _Pass(*shared, plan, block)
    taken.take_runs()
    return taken.part()


class _Pass:
    """One pass over the runs, which are either taken here or added as they arrive."""

    def __init__(self, sampler: Sampler, seeding: Seeding, plan: _Plan, effort: Effort) -> None:
        self._sampler, self._seeding, self._effort = sampler, seeding, effort
        self._times, self._tally_times, self._logging, n_marks = plan
        n_states = len(seeding.counts) - 1
        shape = (effort.runs, len(self._times) or OPEN_GRID_POINTS, n_states)
        self._tally_shape = (len(self._tally_times), len(seeding.fixed), n_states)
        check_result_size("The counts of all runs", shape, "Ask for fewer runs or times.")
        check_result_size("Each node's probabilities", self._tally_shape, "Ask for fewer times.")
        # Kernels index by run number. Rows before a block's first are never touched, so are free.
        self._counts = np.empty(shape, np.int64)
        self._spacings = np.empty(effort.runs)
        self._marks = np.empty((effort.runs, n_marks))
        self._tally = np.zeros(self._tally_shape, np.int32)
        self._logs: list[np.ndarray] = []
        self._n_logged = 0
        self._job: Job[np.ndarray] = effort.job("Simulating")

    def take_runs(self) -> None:
        self._tally, *others = self._job.run(self._work)
        for tally in others:
            self._tally += tally

    def part(self) -> _Part:
        first = self._effort.first
        counts, spacings = self._counts[first:], self._spacings[first:]
        return _Part(counts, spacings, self._tally, self._logs, self._marks[first:])

    def add(self, block: Effort, part: _Part) -> None:
        self._counts[block.first : block.runs] = part.counts
        self._spacings[block.first : block.runs] = part.spacings
        self._marks[block.first : block.runs] = part.marks
        self._tally += part.tally
        for piece in part.logs:
            self._keep_events(piece)

    def ensemble(self) -> Ensemble:
        times, counts = self._times, self._counts
        if not len(times):
            spacing = self._spacings.max()
            times = spacing * np.arange(align_open_grids(counts, self._spacings, spacing))
            counts = np.ascontiguousarray(counts[:, : len(times)])
        probabilities = self._tally / len(counts) if self._tally.size else None
        events = self._events() if self._logging else None
        return Ensemble(times, counts, probabilities, events, self._marks)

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
            marks=self._marks,
        )
        step = self._sampler.stepper(world, self._seeding, record)
        drive(self._job, world, step, lambda: self._after_step(world))
        return record.tally

    def _after_step(self, world: World) -> float:
        now = world.now[0]
        if now["n_logged"]:
            self._keep_events(world.log[: now["n_logged"]].copy())
            now["n_logged"] = 0
        timed = now["under_way"] and len(self._times) and self._times[-1] > 0
        return now["time"] / self._times[-1] if timed else 0.0

    def _keep_events(self, piece: np.ndarray) -> None:
        self._logs.append(piece)
        self._n_logged += len(piece)
        shape = (self._n_logged, EVENT.itemsize // 8)
        check_result_size("The events so far", shape, "Record fewer or shorter runs.")

    def _events(self) -> np.ndarray:
        # A piece never spans two ranges of runs, and each thread adds its own in order.
        self._logs.sort(key=lambda piece: piece["run"][0])
        return np.concatenate([np.empty(0, EVENT), *self._logs])
