"""The queue engine under a schedule.

A wait under way keeps its progress and goes on at the new pace: what is left of it is multiplied
by the new mean over the old. One without memory is simply drawn again.
"""

from typing import NamedTuple

import numpy as np

from netspread.model.rules import Contact, Rules, Spontaneous, opened
from netspread.runtime.compiler import kernel, subroutine
from netspread.simulation.draw_tables import typical_time
from netspread.simulation.draws import draw, pace_at
from netspread.simulation.queue import QueueSampler, is_memoryless
from netspread.simulation.queue_steps import (
    Queue,
    arc_factor,
    exit_wait,
    forget_events,
    offer,
    plan_earliest_exit,
    start_attempts,
    take_runs,
)
from netspread.simulation.recording import Record
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World

# For each rule of the new tables: its number in the old ones, or −1 if it starts afresh.
_CARRY = np.dtype([("rule", np.int64), ("stretch", np.float64)])


class _Waits(NamedTuple):
    """Rules that can happen, in the order of the engine's tables."""

    places: list[int]  # among the model's rules of their kind, which no parameter changes
    means: list[float]
    has_memory: list[bool]

    @classmethod
    def of(cls, rules: tuple[Spontaneous | Contact, ...], states: list[int]) -> "_Waits":
        live = sorted((n for n, rule in enumerate(rules) if rule.rate > 0), key=states.__getitem__)
        means = [typical_time(rules[place]) for place in live]
        return cls(live, means, [not is_memoryless(rules[place]) for place in live])

    def carried_from(self, old: "_Waits") -> np.ndarray:
        numbers = {place: n for n, place in enumerate(old.places) if old.has_memory[n]}
        found = (numbers.get(place, -1) for place in self.places)
        rows = [
            (number, mean / old.means[number] if number >= 0 and old.means[number] else 1.0)
            for number, mean in zip(found, self.means, strict=True)
        ]
        return np.array(rows, _CARRY)


class ScheduledQueue:
    def __init__(self, sampler: QueueSampler, rules: Rules) -> None:
        self._sampler, self.shortest_time = sampler, sampler.shortest_time
        rules = opened(rules)
        self._exits = _Waits.of(rules.spontaneous, [rule.before for rule in rules.spontaneous])
        self._gaps = _Waits.of(rules.contacts, [contact.source for contact in rules.contacts])

    def stretch(self) -> "_Stretch":
        queue = self._sampler.new_queue(with_ages=True)
        dues = np.zeros((len(queue.nodes), np.diff(queue.tables.exits.start).max()))
        ages = queue.ages._replace(stays=queue.ages.stays[:0].copy(), dues=dues)
        return _Stretch(queue._replace(ages=ages), self._exits, self._gaps)


class _Stretch(NamedTuple):
    queue: Queue
    exits: _Waits
    gaps: _Waits

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        take_runs(world, self.queue, seeding, record, stop)

    def resume(self, world: World, earlier: "_Stretch", moved: np.ndarray) -> None:
        exits, gaps = self.exits.carried_from(earlier.exits), self.gaps.carried_from(earlier.gaps)
        _resume(world, self.queue, earlier.queue, exits, gaps, moved)


@kernel
def _resume(
    world: World, queue: Queue, old: Queue, exits: np.ndarray, gaps: np.ndarray, moved: np.ndarray
) -> None:
    """Post every clock anew. `old` may be `queue` itself."""
    tables, time = queue.tables, world.now[0].time
    forget_events(queue)
    for node in range(len(world.state)):
        state = np.int64(world.state[node])
        first = tables.exits.start[state]
        for rule in range(first, tables.exits.start[state + 1]):
            earlier, pace = exits[rule].rule, pace_at(tables.exits, rule, node)
            old_pace = pace_at(old.tables.exits, earlier, node) if earlier >= 0 else 0.0
            if moved[node] or old_pace == 0.0 or pace == 0.0:
                left = exit_wait(world, queue, rule, node)
            else:
                due = old.ages.dues[node, earlier - old.tables.exits.start[state]]
                left = _stretched(due - time, exits[rule].stretch * old_pace / pace)
            queue.ages.dues[node, rule - first] = time + left
        plan_earliest_exit(world, queue, time, node)
        for rule in range(tables.start[state], tables.start[state + 1]):
            if moved[node] or gaps[rule].rule < 0:
                start_attempts(world, queue, time, rule, node)
            else:
                _carry_gaps(world, queue, old, rule, gaps[rule].rule, gaps[rule].stretch, node)


@subroutine
def _stretched(left: float, stretch: float) -> float:
    return left * stretch if left < np.inf else left


@subroutine
def _carry_gaps(
    world: World, queue: Queue, old: Queue, rule: int, old_rule: int, stretch: float, node: int
) -> None:
    now, tables, contact = world.now[0], queue.tables, queue.tables.contacts[rule]
    for arc in range(np.int64(tables.indptr[node]), np.int64(tables.indptr[node + 1])):
        factor, old_factor = arc_factor(tables, rule, arc), arc_factor(old.tables, old_rule, arc)
        if not factor > 0.0:
            due = np.inf
        elif not old_factor > 0.0:
            due = now.time + draw(world.rng, tables.gaps, rule) / factor
        else:
            due = old.ages.gaps[old.tables.contacts[old_rule].gaps + arc].end
            # Hopeless attempts were never posted, so the clock may have fallen behind.
            while due < now.time or (due == now.time and now.paused):
                due += draw(world.rng, old.tables.gaps, old_rule) / old_factor
            due = now.time + _stretched(due - now.time, stretch * old_factor / factor)
        if not contact.memoryless:
            queue.ages.gaps[contact.gaps + arc].end = due
        offer(world, queue, due, rule, arc, node)
