"""Runs under a schedule, for any engine.

A run is a series of stretches, each with constant parameters. An engine's kernel returns at the
time of the next change or at the event that rings a trigger's alarm. The change is made here, and
the engine for the new parameters takes the run over.
"""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.model import Model, rules_of
from netspread.network.graph import Network
from netspread.scenario.schedule import Change, Condition, Move, Schedule
from netspread.simulation.ensemble import Stepper
from netspread.simulation.moves import choose_nodes, move_nodes
from netspread.simulation.queue import QueueSampler
from netspread.simulation.recording import Record
from netspread.simulation.samplers import sampler_for
from netspread.simulation.scheduled_queue import ScheduledQueue
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World

# Tables are kept for as many phases as have this many nodes and arcs together, then built anew.
_KEPT_ELEMENTS = 2**24
_MOST_KEPT = 512
# About what a return to Python costs, in steps of an engine.
_FUEL_PER_RETURN = 1024

# Each parameter that has been changed, with the place in `Schedule.changes` of its latest change.
Phase = frozenset[tuple[str, int]]
_FIRST: Phase = frozenset()


class Stretch(Protocol):
    """One thread's engine for one phase. A sampler that takes schedules has ``stretch()``."""

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        """As a `Stepper`, but it also returns at an alarm and where `recording.pauses`."""

    def resume(self, world: World, earlier: Any, moved: np.ndarray) -> None:
        """Take the run over from `earlier`, perhaps itself. `moved` marks the nodes just moved."""


class _Kept:
    """What `make` gives for each phase. The first few are kept, since every run starts there."""

    def __init__(self, make: Callable[[Phase], Any], room: int) -> None:
        self._make, self._room = make, room
        self._kept: dict[Phase, Any] = {}
        self._lock = threading.Lock()

    def __getitem__(self, phase: Phase) -> Any:
        with self._lock:
            if phase not in self._kept:
                if len(self._kept) == self._room:
                    self._kept.popitem()
                self._kept[phase] = self._make(phase)
            return self._kept[phase]


class ScheduledSampler:
    """Its marks are each trigger's firing time, then the nodes moved between each two states."""

    def __init__(
        self, model: Model, net: Network, schedule: Schedule, rest: int, engine: str = "auto"
    ) -> None:
        if schedule.triggers and engine == "dense":
            raise NetspreadError(
                "The dense engine cannot stop at the event that fires a trigger. Leave out engine."
            )
        self._model, self._net, self._rest, self._engine = model, net, rest, engine
        self.schedule, self.changes = schedule, schedule.changes
        self.pairs = list(dict.fromkeys((move.before, move.after) for move in schedule.moves))
        self.n_marks = len(schedule.triggers) + len(self.pairs)
        size = net.n_nodes + int(net.degrees.sum())
        self._room = max(2, min(_KEPT_ELEMENTS // size, _MOST_KEPT))
        self._samplers = _Kept(self._sampler, self._room)
        self.shortest_time = min(self._samplers[p].shortest_time for p in self._usual_phases())

    def after(self, phase: Phase, number: int) -> Phase:
        return frozenset(
            (dict(phase) | dict.fromkeys(self.changes[number].parameters, number)).items()
        )

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        stretches = _Kept(lambda phase: self._samplers[phase].stretch(), self._room)
        course, now = _Runs(self, stretches, world, seeding, record).course(), world.now[0]

        def step(stop: int) -> None:
            while now["run"] < stop and now["fuel"] > 0:
                next(course)
                now["fuel"] -= _FUEL_PER_RETURN

        return step

    def described(self, marks: np.ndarray) -> dict[str, Any]:
        """For a result's settings."""
        states, texts = self._model.states, [trigger.text for trigger in self.schedule.triggers]
        moves = [f"{states[before]} -> {states[after]}" for before, after in self.pairs]
        times, moved = np.split(marks.T.copy(), [len(texts)])
        return {
            "schedule": self.schedule.described,
            "trigger_times": dict(zip(texts, times, strict=True)),
            "moved": dict(zip(moves, moved.astype(np.int64), strict=True)),
        }

    def _usual_phases(self) -> Iterator[Phase]:
        """The first, and those after each change if all happen in order."""
        yield (phase := _FIRST)
        for number in range(len(self.schedule.timed)):
            yield (phase := self.after(phase, number))
        for number in range(len(self.schedule.timed), len(self.changes)):
            yield self.after(phase, number)

    def _sampler(self, phase: Phase) -> Any:
        values = {name: self.changes[number].parameters[name] for name, number in phase}
        rules = rules_of(self._model.with_parameters(**values))
        sampler = sampler_for(rules, self._net, self._rest, self._engine)
        if isinstance(sampler, QueueSampler):
            return ScheduledQueue(sampler, rules)
        if not hasattr(sampler, "stretch"):
            raise NetspreadError("The engine for this model and network cannot follow a schedule.")
        return sampler


class _Runs:
    """One thread's runs. Its generators yield wherever the caller may want to pause."""

    def __init__(
        self,
        sampler: ScheduledSampler,
        stretches: _Kept,
        world: World,
        seeding: Seeding,
        record: Record,
    ) -> None:
        self._sampler, self._stretches = sampler, stretches
        self._world, self._seeding, self._record = world, seeding, record
        self._timed, self._triggers = sampler.schedule.timed, sampler.schedule.triggers
        self._chosen = np.empty(len(world.state), np.int64)
        self._moved = np.zeros(len(world.state), np.bool_)

    def course(self) -> Iterator[None]:
        while True:
            yield from self._run()

    def _run(self) -> Iterator[None]:
        world, now = self._world, self._world.now[0]
        run, phase, n_made = int(now["run"]), _FIRST, 0
        marks = self._record.marks[run]
        marks[: len(self._triggers)], marks[len(self._triggers) :] = np.nan, 0.0
        awaited = [list(trigger.conditions) for trigger in self._triggers]
        stretch: Stretch = self._stretches[phase]
        # A trigger may hold from the start.
        now["will_pause"], now["pause"] = True, 0.0 if awaited else self._timed[0][0]
        while True:
            stretch.take(world, self._seeding, self._record, run + 1)
            over = now["run"] > run
            yield
            if over:
                return
            if not (now["paused"] or now["alarm"]):
                continue
            due = []
            if now["paused"]:
                now["time"] = now["pause"]
                if n_made < len(self._timed) and self._timed[n_made][0] == now["time"]:
                    due.append(n_made)
                    n_made += 1
            changed = False
            while due or (due := self._fired(awaited, marks)):
                number, changed = due.pop(), True
                phase = self._sampler.after(phase, number)
                yield from self._make_moves(self._sampler.changes[number], marks)
            if changed:
                earlier, stretch = stretch, self._stretches[phase]
                now["settled"] = False
                stretch.resume(world, earlier, self._moved)
                self._moved[:] = False
                now["fuel"] -= len(world.state) // 8
            now["paused"] = now["alarm"] = False
            now["will_pause"] = n_made < len(self._timed)
            now["pause"] = self._timed[n_made][0] if now["will_pause"] else math.inf
            if awaited:
                world = _with_alarms(world, [left[0] for left in awaited if left])

    def _fired(self, awaited: list[list[Condition]], marks: np.ndarray) -> list[int]:
        """Tick off the conditions that hold. Gives the change of the first trigger to fire."""
        counts = self._world.counts.tolist()
        for place, left in enumerate(awaited):
            while left and sum(map(int.__mul__, left[0].weights, counts)) >= left[0].level:
                del left[0]
                if not left:
                    marks[place] = self._world.now[0]["time"]
                    return [len(self._timed) + place]
        return []

    def _make_moves(self, change: Change, marks: np.ndarray) -> Iterator[None]:
        for move in change.moves:
            nodes = self._movers(move)
            self._moved[nodes] = True
            place = len(self._triggers) + self._sampler.pairs.index((move.before, move.after))
            marks[place] += len(nodes)
            while len(nodes := nodes[move_nodes(self._world, nodes, move.before, move.after) :]):
                yield

    def _movers(self, move: Move) -> np.ndarray:
        if move.nodes is not None:
            return move.nodes[self._world.state[move.nodes] == move.before].astype(np.int64)
        number = -1 if move.number is None else move.number
        size = choose_nodes(self._world, move.before, move.chance or 0.0, number, self._chosen)
        return self._chosen[:size]


def _with_alarms(world: World, conditions: list[Condition]) -> World:
    """With none left, the dense engine can be used again."""
    weights = np.array([(*condition.weights, 0) for condition in conditions], np.float64)
    return world._replace(
        alarm_weights=weights.reshape(-1, len(world.counts)),
        alarm_levels=np.array([condition.level for condition in conditions], np.float64),
    )
