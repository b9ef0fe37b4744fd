"""The temporal engine: any model, in either kind of time, on contacts that come and go.

A node has two clocks: for its exit, and for its next attempt on a partner. In continuous time
attempts come at a bound on their rate for each partner present, so one search passes any number
of contacts, and are thinned by the partners' states. After a failure the node goes by its exact
rate until its partners change, so that even a huge rate wastes two attempts a stretch at most. A
node that can act on nobody it ever meets sleeps. Either shortcut ends if one of those changes.

In discrete time a node makes its trials in each step that it has company, and the successes of a
step are carried out in random order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel, subroutine
from netspread.runtime.random import below, exponential, uniform
from netspread.simulation.draws import Exits, draw_exit, race
from netspread.simulation.recording import (
    Record,
    about_to_thin_idly,
    next_stop,
    pauses,
    start_record,
    write_row,
)
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.timelines import Timelines, after_exposure, moment, next_stretch
from netspread.simulation.world import NO_CAUSE, World, alarm_rings, change_state

ARRIVED, ALARM, OUT_OF_FUEL = range(3)

# A rule as its actor sees it: the node that picks, or else the source, or one acting alone.
MOVE = np.dtype(
    [
        ("before", np.int64),
        ("after", np.int64),
        ("partner", np.int64),
        ("partner_after", np.int64),
        ("picks", np.bool_),
        ("rate", np.float64),
        ("own", np.int64),  # the rows of `factors` for the actor and for the partner
        ("other", np.int64),
        ("most", np.float64),  # the largest factor of any partner
    ],
    align=True,
)
CLOCK = np.dtype(
    [
        ("leaves", np.float64),
        ("exit", np.int64),
        ("tries", np.float64),  # when it next makes an attempt
        ("lap", np.float64),
        ("stretch", np.int64),
        ("bound", np.float64),  # the rate at which that attempt was drawn
        ("trusts", np.float64),  # until when it counts on no partner becoming fit
    ]
)
# A node that acts alone is its own partner.
ATTEMPT = np.dtype([("node", np.int64), ("partner", np.int64), ("move", np.int64)])


class Tables(NamedTuple):
    discrete: bool
    lines: Timelines
    exits: Exits  # exit i is move i
    start: np.ndarray  # of each state's contact moves, which follow the exits
    moves: np.ndarray  # MOVE records
    awaits: np.ndarray  # state × partner's state: whether there is such a move
    factors: np.ndarray  # row × node; the first row is all 1


class Engine(NamedTuple):
    """One thread's engine."""

    tables: Tables
    clocks: np.ndarray  # CLOCK records
    tree: np.ndarray  # each entry is the earlier of its two children; the leaves are the nodes
    attempts: np.ndarray  # successes not yet carried out
    n_waiting: np.ndarray  # one number
    dues: np.ndarray  # node × exit: when each is due, the losers too; only under a schedule


@inline
def _file(engine: Engine, node: int) -> None:
    tree, clock = engine.tree, engine.clocks[node]
    place = len(tree) // 2 + node
    time = min(clock.leaves, clock.tries)
    while place and tree[place] != time:
        tree[place] = time
        time = min(time, tree[place ^ 1])
        place >>= 1


@inline
def _earliest(tree: np.ndarray) -> np.int64:
    place = np.int64(1)
    while 2 * place < len(tree):
        place = 2 * place + (tree[2 * place + 1] < tree[2 * place])
    return place - len(tree) // 2


@inline
def _rate(tables: Tables, move: Any, node: int, partner: int) -> float:
    return move.rate * tables.factors[move.own, node] * tables.factors[move.other, partner]


@subroutine
def _plan_attempt(world: World, engine: Engine, node: int, lap: float, offset: float) -> None:
    """Set the node's next attempt, from this moment on."""
    tables, clock, time = engine.tables, engine.clocks[node], world.now[0].time
    state, lines, bound = world.state[node], tables.lines, 0.0
    for number in range(tables.start[state], tables.start[state + 1]):
        move = tables.moves[number]
        bound += move.rate * tables.factors[move.own, node] * move.most
    clock.tries = np.inf
    if bound > 0.0 and tables.discrete:
        clock.lap, offset, clock.stretch = next_stretch(lines, node, lap, offset)
        due = clock.lap * lines.period + offset + 1.0
        if clock.stretch >= 0 and due > time:
            clock.tries = due
    elif bound > 0.0:
        needed = exponential(world.rng) / bound
        clock.lap, offset, clock.stretch = after_exposure(lines, node, lap, offset, needed)
        if clock.stretch >= 0:
            clock.tries = max(clock.lap * lines.period + offset, time)
            clock.bound = bound * lines.stretches[clock.stretch].n_partners
    _file(engine, node)


@inline
def _plan_afresh(world: World, engine: Engine, node: int) -> None:
    engine.clocks[node].trusts = -1.0
    lap, offset = moment(engine.tables.lines, world.now[0].time)
    _plan_attempt(world, engine, node, lap, offset)


@inline
def _stay_in_steps(rng: np.ndarray, tables: Tables, state: int, node: int) -> tuple[float, int]:
    total, chosen = 0.0, -1
    for number in range(tables.exits.start[state], tables.exits.start[state + 1]):
        chance = _rate(tables, tables.moves[number], node, node)
        total += chance
        if chance > 0.0 and uniform(rng) * total <= chance:
            chosen = number
    if chosen < 0:
        return np.inf, chosen
    return 1.0 + np.floor(exponential(rng) / -math.log1p(-min(total, 1.0))), chosen


@inline
def _earliest_due(world: World, engine: Engine, node: int, fresh: bool) -> tuple[float, int]:
    """Draws the dues that are NaN, or all if `fresh`. Ties go by lot."""
    tables, dues, state = engine.tables, engine.dues[node], world.state[node]
    earliest, winner, tied = np.inf, -1, 1
    for number in range(tables.exits.start[state], tables.exits.start[state + 1]):
        if fresh or np.isnan(dues[number]):
            dues[number] = world.now[0].time + draw_exit(world.rng, tables.exits, number, node)
        due = dues[number]
        tied = 1 if due < earliest else tied + (due == earliest)
        if due < earliest or (due == earliest and below(world.rng, tied) == 0):
            earliest, winner = due, number
    return earliest, winner


@subroutine
def _enter(world: World, engine: Engine, node: int, fresh: bool) -> None:
    """Start both clocks of the node's state. Unless `fresh`, its waits under way go on."""
    tables, clock, state = engine.tables, engine.clocks[node], np.int64(world.state[node])
    if len(engine.dues):
        clock.leaves, clock.exit = _earliest_due(world, engine, node, fresh)
    else:
        if tables.discrete:
            stay, clock.exit = _stay_in_steps(world.rng, tables, state, node)
        else:
            stay, clock.exit = race(world.rng, tables.exits, state, node)
        clock.leaves = world.now[0].time + stay
    _plan_afresh(world, engine, node)


@subroutine
def _change(world: World, engine: Engine, node: int, after: int, cause: int) -> None:
    tables, now = engine.tables, world.now[0]
    change_state(world, now.time, node, np.int64(world.state[node]), after, cause)
    _enter(world, engine, node, np.bool_(True))
    lines = tables.lines
    for arc in range(lines.indptr[node], lines.indptr[node + 1]):
        other = np.int64(lines.indices[arc])
        if tables.awaits[world.state[other], after] and engine.clocks[other].trusts > now.time:
            _plan_afresh(world, engine, other)
    now.fuel -= (lines.indptr[node + 1] - lines.indptr[node]) // 4


@subroutine
def _has_prospects(world: World, tables: Tables, node: int) -> bool:
    """Whether the node could act on anyone that it ever meets, as they are now."""
    lines, state = tables.lines, world.state[node]
    for arc in range(lines.indptr[node], lines.indptr[node + 1]):
        other = np.int64(lines.indices[arc])
        for number in range(tables.start[state], tables.start[state + 1]):
            move = tables.moves[number]
            if move.partner == world.state[other] and _rate(tables, move, node, other) > 0.0:
                return True
    world.now[0].fuel -= (lines.indptr[node + 1] - lines.indptr[node]) // 4
    return False


@inline
def _succeed(engine: Engine, node: int, partner: int, move: int) -> None:
    attempt = engine.attempts[engine.n_waiting[0]]
    attempt.node, attempt.partner, attempt.move = node, partner, move
    engine.n_waiting[0] += 1


@inline
def _thin(world: World, engine: Engine, node: int, stretch: Any) -> float:
    """One attempt in continuous time. If it fails, gives the node's exact rate."""
    tables, state = engine.tables, world.state[node]
    point, total = uniform(world.rng) * engine.clocks[node].bound, 0.0
    for place in range(stretch.first, stretch.first + stretch.n_partners):
        partner = np.int64(tables.lines.partners[place])
        for number in range(tables.start[state], tables.start[state + 1]):
            move = tables.moves[number]
            if move.partner == world.state[partner]:
                among = stretch.n_partners if move.picks else 1
                total += _rate(tables, move, node, partner) / among
                if point < total:
                    _succeed(engine, node, partner, np.int64(number))
                    return total
    return total


@inline
def _trial(world: World, engine: Engine, node: int, partner: int, picks: bool) -> None:
    tables, state = engine.tables, world.state[node]
    point = uniform(world.rng)
    for number in range(tables.start[state], tables.start[state + 1]):
        move = tables.moves[number]
        if move.picks == picks and move.partner == world.state[partner]:
            point -= _rate(tables, move, node, partner)
            if point < 0.0:
                _succeed(engine, node, partner, np.int64(number))
                return


@inline
def _make_trials(world: World, engine: Engine, node: int, stretch: Any) -> bool:
    """Those of one step of discrete time. Gives whether any partner is in a state to act on."""
    tables, fit = engine.tables, False
    picked = stretch.first + below(world.rng, stretch.n_partners)
    for place in range(stretch.first, stretch.first + stretch.n_partners):
        partner = np.int64(tables.lines.partners[place])
        if tables.awaits[world.state[node], world.state[partner]]:
            fit = True
            _trial(world, engine, node, partner, False)
            if place == picked:
                _trial(world, engine, node, partner, True)
    return fit


@subroutine
def _ring(world: World, engine: Engine, node: int) -> None:
    """Take the node's earlier clock. A success only joins the waiting attempts."""
    tables, clock, now = engine.tables, engine.clocks[node], world.now[0]
    if clock.leaves <= clock.tries:
        _succeed(engine, node, node, clock.exit)
        clock.leaves = np.inf
        _file(engine, node)
        return
    stretch = tables.lines.stretches[clock.stretch]
    now.fuel -= stretch.n_partners
    rate = 0.0
    if tables.discrete:
        goes_on = _make_trials(world, engine, node, stretch) and _has_prospects(world, tables, node)
    else:
        rate = _thin(world, engine, node, stretch)
        goes_on = engine.n_waiting[0] > 0
    if goes_on:
        _plan_afresh(world, engine, node)
        return
    clock.trusts = clock.lap * tables.lines.period + stretch.end
    clock.tries = now.time + exponential(world.rng) / rate if rate > 0.0 else np.inf
    if clock.tries < clock.trusts:
        clock.bound = rate
        _file(engine, node)
    elif rate > 0.0 or _has_prospects(world, tables, node):
        _plan_attempt(world, engine, node, clock.lap, stretch.end)
    else:
        clock.trusts = np.inf
        _file(engine, node)


@inline
def _carry_out_one(world: World, engine: Engine) -> None:
    """Draw a waiting attempt at random. A node still in its first state has not changed."""
    now, n_waiting = world.now[0], engine.n_waiting[0]
    drawn = engine.attempts[below(world.rng, n_waiting) if n_waiting > 1 else 0]
    node, partner, move = drawn.node, drawn.partner, engine.tables.moves[drawn.move]
    last = engine.attempts[n_waiting - 1]
    drawn.node, drawn.partner, drawn.move = last.node, last.partner, last.move
    engine.n_waiting[0] -= 1
    moves, moves_partner = move.before != move.after, move.partner != move.partner_after
    if moves and world.state[node] != move.before:
        return
    if moves_partner and world.state[partner] != move.partner:
        return
    if moves:
        _change(world, engine, node, move.after, np.int64(NO_CAUSE) if partner == node else partner)
    if moves_partner:
        _change(world, engine, partner, move.partner_after, node)
    now.changes += 1
    now.last_change = now.time


@kernel
def start_clocks(world: World, engine: Engine, fresh: bool) -> None:
    """Call after `start_run`, or after a scheduled change."""
    engine.n_waiting[0] = 0
    for node in range(len(world.state)):
        _enter(world, engine, np.int64(node), fresh)
    world.now[0].fuel -= len(world.state)


@subroutine
def check_settled(world: World, engine: Engine) -> None:
    for node in range(len(world.state)):
        clock = engine.clocks[node]
        if clock.leaves < np.inf:
            return
        if clock.tries < np.inf and _has_prospects(world, engine.tables, np.int64(node)):
            return
    world.now[0].settled = True


@subroutine
def advance(world: World, engine: Engine, until: float) -> int:
    """Take the events up to and at time `until`. Gives the reason for returning."""
    now, tree = world.now[0], engine.tree
    while not now.settled:
        if now.fuel <= 0:
            return OUT_OF_FUEL
        now.fuel -= 4
        if engine.n_waiting[0]:
            _carry_out_one(world, engine)
            if engine.n_waiting[0] == 0 and alarm_rings(world):
                return ALARM
        elif tree[1] == np.inf:
            now.settled = True
        elif tree[1] > until:
            now.time = until
            break
        else:
            now.time = tree[1]
            _ring(world, engine, _earliest(tree))
            while engine.tables.discrete and tree[1] == now.time:
                _ring(world, engine, _earliest(tree))
    return ARRIVED


@kernel
def take_runs(world: World, engine: Engine, seeding: Seeding, record: Record, stop: int) -> int:
    """Go on from where `world` is until run number `stop`. Gives the reason for returning."""
    now = world.now[0]
    while now.run < stop:
        if now.fuel <= 0:
            return OUT_OF_FUEL
        if not now.under_way:
            start_run(world, seeding)
            start_clocks(world, engine, np.bool_(True))
            start_record(record)
        reason = advance(world, engine, next_stop(world, record))
        if reason != ARRIVED or pauses(world, record):
            return reason
        if not now.settled and about_to_thin_idly(world, record):
            check_settled(world, engine)
        write_row(world, record)
    return ARRIVED
