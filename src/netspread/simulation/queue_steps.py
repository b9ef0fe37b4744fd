"""The queue engine: the next reaction of a model with any waiting times.

A node that enters a state races its exits, and starts a clock on each arc for each contact that
it is the source of. Each clock has at most one event on the agenda, its next, and none that is
known to come too late. So memory is bounded by the network, however long the run.
"""

from typing import Any, NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel, subroutine
from netspread.runtime.intrinsics import prefetch
from netspread.runtime.random import below, exponential, random_word
from netspread.simulation.agenda import (
    Agenda,
    add,
    blank,
    clear,
    drop_first,
    first,
    gather,
    n_events,
)
from netspread.simulation.draws import Exits, Laws, draw, draw_exit, race
from netspread.simulation.recording import (
    Record,
    about_to_thin_idly,
    next_stop,
    pauses,
    start_record,
    write_row,
)
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.world import NO_CAUSE, World, alarm_rings, change_state

ARRIVED, ALARM, OUT_OF_FUEL = range(3)
# Whether a node in some state can meet a contact: never, only until it next changes, or later too.
NEVER, LAST_CHANCE, OPEN = range(3)
# Three gaps of 0.1 must tie with a period of 0.3.
_ROUNDING = 1 + 2.0**-44
_EXITS_LAST = 2**31
_LOOK_AHEAD = 6

CONTACT = np.dtype(
    [
        ("target", np.int64),
        ("source_after", np.int64),
        ("target_after", np.int64),
        ("factors", np.int64),  # where its arcs' factors start, or −1 if all are 1
        ("memoryless", np.bool_),
        ("sure", np.bool_),  # no contact can take its source out of its state
        ("gaps", np.int64),  # where its arcs start in `Ages.gaps`, unless it is memoryless
    ],
    align=True,
)
# A node is sure to have left its state by the time `leaves`; `stamp` counts its changes.
NODE = np.dtype([("leaves", np.float64), ("stamp", np.uint32)], align=True)
SPELL = np.dtype([("start", np.float64), ("end", np.float64), ("rule", np.int64)])


class Tables(NamedTuple):
    exits: Exits
    start: np.ndarray  # of each source state's contacts
    contacts: np.ndarray  # CONTACT records; contact i has law i of `gaps`
    gaps: Laws
    prospects: np.ndarray  # contact × state
    factors: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray


class Ages(NamedTuple):
    """SPELL records of each clock's present wait. Empty unless runs are saved or scheduled."""

    stays: np.ndarray
    gaps: np.ndarray
    # Node × exit of its state: when each is due, the losers too. Only under a schedule.
    dues: np.ndarray = np.empty((0, 0))


class Queue(NamedTuple):
    """One thread's engine. Where a node's `leaves` is finite, an event has it as its target."""

    tables: Tables
    agenda: Agenda
    nodes: np.ndarray  # NODE records
    ages: Ages


@inline
def has_clocks(tables: Tables, state: int) -> bool:
    exits = tables.exits.start
    return exits[state] < exits[state + 1] or tables.start[state] < tables.start[state + 1]


@inline
def _is_live(queue: Queue, entry: Any) -> bool:
    return entry.stamp == queue.nodes[entry.source].stamp


@inline
def _post(
    world: World, queue: Queue, time: float, rule: int, arc: int, source: int, target: int
) -> None:
    """Exit number i is rule ~i. At equal times contacts go first, and otherwise the lot decides."""
    entry = blank(queue.agenda)
    entry.time, entry.rule, entry.arc = time, rule, arc
    entry.source, entry.target = source, target
    entry.stamp = queue.nodes[np.uint64(source)].stamp
    entry.rank = np.int64(random_word(world.rng) >> np.uint64(33)) + _EXITS_LAST * (rule < 0)
    add(queue.agenda)


@inline
def offer(world: World, queue: Queue, time: float, rule: int, arc: int, source: int) -> None:
    """Post an attempt, unless its source or its target will have moved on by then."""
    tables, leaves = queue.tables, queue.nodes[np.uint64(source)].leaves
    if time > leaves * _ROUNDING or time == np.inf:
        return
    time = min(time, leaves)
    target = tables.indices[np.uint64(arc)]
    prospect = tables.prospects[np.uint64(rule), world.state[target]]
    if prospect == NEVER:
        return
    if prospect == LAST_CHANCE:
        if time > queue.nodes[target].leaves:
            return
        if tables.contacts[np.uint64(rule)].sure:
            queue.nodes[target].leaves = time
    _post(world, queue, time, rule, arc, source, np.int64(target))


@inline
def arc_factor(tables: Tables, rule: int, arc: int) -> float:
    start = tables.contacts[rule].factors
    return 1.0 if start < 0 else tables.factors[start + arc]


@inline
def _next_attempt(world: World, queue: Queue, time: float, rule: int, arc: int, node: int) -> None:
    tables = queue.tables
    factor = arc_factor(tables, rule, arc)
    due = time + draw(world.rng, tables.gaps, rule) / factor if factor > 0.0 else np.inf
    if len(queue.ages.gaps) and not tables.contacts[rule].memoryless:
        spell = queue.ages.gaps[tables.contacts[rule].gaps + arc]
        spell.start, spell.end = time, due
    offer(world, queue, due, rule, arc, node)


@inline
def start_attempts(world: World, queue: Queue, time: float, rule: int, node: int) -> None:
    """Give each of a node's arcs its first attempt."""
    tables = queue.tables
    arc, stop = np.int64(tables.indptr[node]), np.int64(tables.indptr[node + 1])
    contact, stay = tables.contacts[rule], queue.nodes[node].leaves - time
    world.now[0].fuel -= 1 + (stop - arc) // 2
    if not (contact.memoryless and contact.factors < 0 and 0.0 < stay < np.inf):
        for each in range(arc, stop):
            _next_attempt(world, queue, time, rule, each, node)
        return
    # Lay the arcs' stays end to end: one exponential then skips all arcs that have no attempt.
    scale = tables.gaps.laws[rule].scale / stay
    while arc < stop:
        stays = exponential(world.rng) * scale
        if not stays < stop - arc:
            return
        skipped = np.int64(stays)
        offer(world, queue, time + (stays - skipped) * stay, rule, arc + skipped, node)
        arc += skipped + 1


@inline
def plan_exit(world: World, queue: Queue, node: int, start: float, end: float, rule: int) -> None:
    queue.nodes[np.uint64(node)].leaves = end
    if len(queue.ages.stays):
        spell = queue.ages.stays[node]
        spell.start, spell.end, spell.rule = start, end, rule
    if end < np.inf:
        _post(world, queue, end, ~rule, np.int64(0), node, node)


@inline
def exit_wait(world: World, queue: Queue, rule: int, node: int) -> float:
    return draw_exit(world.rng, queue.tables.exits, rule, node)


@subroutine
def plan_earliest_exit(world: World, queue: Queue, time: float, node: int) -> None:
    """From the node's `dues`. Ties go by lot."""
    start, state = queue.tables.exits.start, np.int64(world.state[node])
    end, winner, tied = np.inf, np.int64(-1), 1
    for rule in range(start[state], start[state + 1]):
        due = queue.ages.dues[node, rule - start[state]]
        tied = 1 if due < end else tied + (due == end)
        if due < end or (due == end < np.inf and below(world.rng, tied) == 0):
            end, winner = due, np.int64(rule)
    plan_exit(world, queue, node, time, end, winner)


@inline
def enter(world: World, queue: Queue, time: float, node: int, spent: float) -> None:
    """Start the clocks of a node's state, as if the share `spent` of its stay were over."""
    tables, state = queue.tables, np.int64(world.state[node])
    if len(queue.ages.dues):
        start = tables.exits.start
        for rule in range(start[state], start[state + 1]):
            queue.ages.dues[node, rule - start[state]] = time + exit_wait(world, queue, rule, node)
        plan_earliest_exit(world, queue, time, node)
    else:
        stay, exit_rule = race(world.rng, tables.exits, state, node)
        past = spent * stay if stay < np.inf else 0.0
        plan_exit(world, queue, node, time - past, time + (stay - past), exit_rule)
    for rule in range(tables.start[state], tables.start[state + 1]):
        start_attempts(world, queue, time, rule, node)


@inline
def _move(world: World, queue: Queue, time: float, node: int, after: int, cause: int) -> None:
    change_state(world, time, node, np.int64(world.state[np.uint64(node)]), after, cause)
    record = queue.nodes[np.uint64(node)]
    record.stamp += 1
    record.leaves = np.inf


@subroutine
def forget_events(queue: Queue) -> None:
    agenda = queue.agenda
    gather(agenda)
    for place in range(n_events(agenda)):
        queue.nodes[agenda.far[place].target].leaves = np.inf
    clear(agenda)


@inline
def n_starters(world: World, queue: Queue, seeding: Seeding) -> int:
    """How many nodes `starter` lists. Among them are all that have clocks as a run starts."""
    if has_clocks(queue.tables, seeding.rest):
        return len(world.state)
    return world.now[0].n_touched + len(seeding.listed)


@inline
def starter(world: World, queue: Queue, seeding: Seeding, place: int) -> np.int64:
    if has_clocks(queue.tables, seeding.rest):
        return np.int64(place)
    n_drawn = world.now[0].n_touched
    return np.int64(world.touched[place] if place < n_drawn else seeding.listed[place - n_drawn])


@subroutine
def start_queue(world: World, queue: Queue, seeding: Seeding) -> None:
    """Call after `start_run`."""
    forget_events(queue)
    for place in range(n_starters(world, queue, seeding)):
        enter(world, queue, 0.0, starter(world, queue, seeding, place), 0.0)


@subroutine
def _drop_void_events(queue: Queue) -> None:
    agenda, kept = queue.agenda, 0
    gather(agenda)
    for place in range(n_events(agenda)):
        agenda.far[kept] = agenda.far[place]
        kept += _is_live(queue, agenda.far[place])
    agenda.tally[0].n_far = kept


@inline
def _any_can_act(world: World, queue: Queue, entries: np.ndarray, size: int) -> bool:
    for place in range(size):
        entry = entries[place]
        fits = entry.rule < 0
        fits = fits or world.state[entry.target] == queue.tables.contacts[entry.rule].target
        if fits and _is_live(queue, entry):
            return True
    return False


@subroutine
def check_settled(world: World, queue: Queue) -> None:
    """With no exit to come and every attempt aimed at a wrong state, nothing can change."""
    agenda, tally = queue.agenda, queue.agenda.tally[0]
    world.now[0].settled = not (
        _any_can_act(world, queue, agenda.near, tally.n_near)
        or _any_can_act(world, queue, agenda.batch, tally.n_batch)
        or _any_can_act(world, queue, agenda.far, tally.n_far)
    )
    tally.idle = 0


@inline
def _look_ahead(queue: Queue) -> None:
    place = queue.agenda.tally[0].n_batch - 2 * _LOOK_AHEAD
    if place >= 0:
        later, sooner = queue.agenda.batch[place], queue.agenda.batch[place + _LOOK_AHEAD]
        prefetch(queue.nodes, np.int64(later.source))
        prefetch(queue.nodes, np.int64(later.target))
        prefetch(queue.tables.indptr, np.int64(later.target))
        prefetch(queue.tables.indices, np.int64(queue.tables.indptr[sooner.target]))


@inline
def _take_first(world: World, queue: Queue, entry: Any) -> bool:
    """Gives whether the event changed anything."""
    tables, time = queue.tables, entry.time
    source, target = np.int64(entry.source), np.int64(entry.target)
    rule, arc, live = np.int64(entry.rule), np.int64(entry.arc), _is_live(queue, entry)
    drop_first(queue.agenda)
    if not live:
        return False
    if rule < 0:
        n_moved = 1
        _move(world, queue, time, source, tables.exits.after[~rule], np.int64(NO_CAUSE))
    else:
        contact, n_moved = tables.contacts[rule], 0
        if world.state[target] == contact.target:
            n_moved = 1 + (contact.source_after != world.state[source])
            if n_moved == 2:
                _move(world, queue, time, source, contact.source_after, target)
            _move(world, queue, time, target, contact.target_after, source)
        in_reach = tables.prospects[rule, world.state[target]] != NEVER
        # A schedule may bring a target back into reach, so there a clock always moves on.
        goes_on = (in_reach and time < queue.nodes[source].leaves) or len(queue.ages.dues) > 0
        if n_moved < 2 and goes_on:
            _next_attempt(world, queue, time, rule, arc, source)
    for moved in range(n_moved):
        node = source if moved else target
        if has_clocks(tables, np.int64(world.state[node])):
            enter(world, queue, time, node, 0.0)
    return n_moved > 0


@subroutine
def advance(world: World, queue: Queue, until: float) -> int:
    """Take the events up to and at time `until`. Gives the reason for returning."""
    now, agenda, tally = world.now[0], queue.agenda, queue.agenda.tally[0]
    # Live events fill at most a third of the room, and one step adds no more than they.
    crowded = 2 * (len(agenda.far) // 3)
    while not now.settled:
        if n_events(agenda) == 0:
            now.settled = True
            break
        entry = first(agenda)
        time = entry.time
        if time > until:
            now.time = until
            break
        if now.fuel <= 0:
            return OUT_OF_FUEL
        now.fuel -= 4
        now.time = time
        _look_ahead(queue)
        changed = _take_first(world, queue, entry)
        if n_events(agenda) >= crowded:
            _drop_void_events(queue)
        tally.idle = 0 if changed else tally.idle + 1
        if changed:
            now.changes += 1
            now.last_change = time
            if alarm_rings(world):
                return ALARM
        elif tally.idle > n_events(agenda):
            check_settled(world, queue)
    if now.settled:
        now.time = now.last_change
    return ARRIVED


@kernel
def take_runs(world: World, queue: Queue, seeding: Seeding, record: Record, stop: int) -> int:
    """Go on from where `world` is until run number `stop`. Gives the reason for returning."""
    now = world.now[0]
    while now.run < stop:
        if now.fuel <= 0:
            return OUT_OF_FUEL
        if not now.under_way:
            start_run(world, seeding)
            start_queue(world, queue, seeding)
            start_record(record)
        reason = advance(world, queue, next_stop(world, record))
        if reason != ARRIVED or pauses(world, record):
            return reason
        if not now.settled and about_to_thin_idly(world, record):
            check_settled(world, queue)
        write_row(world, record)
    return ARRIVED
