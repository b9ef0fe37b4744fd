"""Writing down a run's counts at the output times, for any engine.

A run to the end does not know its length, so it keeps an even grid whose spacing doubles, dropping
every other row, each time that it fills. Spacings are powers of two and so nest exactly.
"""

from typing import NamedTuple

import numpy as np

from netspread.runtime.compiler import inline, kernel
from netspread.simulation.world import World

OPEN_GRID_POINTS = 129

CURSOR = np.dtype([("row", np.int64), ("spacing", np.float64), ("tally_row", np.int64)])


class Record(NamedTuple):
    times: np.ndarray  # empty for a run to the end
    first_spacing: float
    counts: np.ndarray  # run × time × state, shared by all threads
    spacings: np.ndarray  # that each run to the end finished with
    tally_times: np.ndarray  # empty unless nodes are recorded
    tally: np.ndarray  # time × node × state: this thread's number of runs
    cursor: np.ndarray  # one CURSOR record
    marks: np.ndarray = np.empty((0, 0))  # run × whatever else the sampler notes; shared


@inline
def start_record(record: Record) -> None:
    cursor = record.cursor[0]
    cursor.row = cursor.tally_row = 0
    cursor.spacing = record.first_spacing


@inline
def next_time(record: Record) -> float:
    cursor = record.cursor[0]
    return record.times[cursor.row] if len(record.times) else cursor.row * cursor.spacing


@inline
def next_stop(world: World, record: Record) -> float:
    """The next output time, or that of a scheduled change if it comes first."""
    now = world.now[0]
    return min(now.pause, next_time(record)) if now.will_pause else next_time(record)


@inline
def pauses(world: World, record: Record) -> bool:
    """At `next_stop`, or once settled: whether a scheduled change is due before the next row."""
    now = world.now[0]
    now.paused = now.will_pause and now.pause <= next_time(record)
    return now.paused


@inline
def usual_interval(record: Record) -> float:
    """Between output times."""
    if len(record.times) == 0:
        return record.cursor[0].spacing
    return record.times[len(record.times) - 1] / len(record.times)


@inline
def about_to_thin_idly(world: World, record: Record) -> bool:
    """Whether an open grid is full although nothing changed lately: the run may have settled."""
    row = record.cursor[0].row
    if len(record.times) or row < OPEN_GRID_POINTS - 1:
        return False
    previous = record.counts[world.now[0].run, row - 1]
    same = True
    for state in range(len(previous)):
        same &= previous[state] == world.counts[state]
    return same


@inline
def write_row(world: World, record: Record) -> None:
    """Record the world at `next_time`, and at all later ones if it has settled for good.

    Ends the run if that was the last.
    """
    now, cursor = world.now[0], record.cursor[0]
    rows = record.counts[now.run]
    over = now.settled and not now.will_pause
    _tally_nodes(world, record, np.inf if over else next_time(record))
    last = len(rows) if over else cursor.row + 1
    for row in range(cursor.row, last):
        for state in range(rows.shape[1]):
            rows[row, state] = world.counts[state]
    now.fuel -= 1 + (last - cursor.row) // 8
    cursor.row = last
    if last < len(rows):
        return
    if len(record.times) or over:
        record.spacings[now.run] = cursor.spacing
        now.under_way = False
        now.run += 1
    else:
        cursor.row = _thin(rows, 2)
        cursor.spacing *= 2.0


@inline
def _tally_nodes(world: World, record: Record, up_to: float) -> None:
    cursor = record.cursor[0]
    while cursor.tally_row < len(record.tally_times):
        if record.tally_times[cursor.tally_row] > up_to:
            return
        tally = record.tally[cursor.tally_row]
        for node in range(len(world.state)):
            if world.state[node] < tally.shape[1]:
                tally[node, world.state[node]] += 1
        cursor.tally_row += 1
        world.now[0].fuel -= len(world.state) // 8


@inline
def _thin(rows: np.ndarray, step: int) -> int:
    """Keep every `step`-th row, then repeat the last. Gives the number kept."""
    for row in range(len(rows)):
        source = min(row * step, len(rows) - 1)
        for state in range(rows.shape[1]):
            rows[row, state] = rows[source, state]
    return (len(rows) - 1) // step + 1


@kernel
def align_open_grids(counts: np.ndarray, spacings: np.ndarray, spacing: float) -> int:
    """Put all runs on the widest spacing. Gives the rows needed for all to reach their end."""
    needed = 2
    for run in range(len(counts)):
        rows = counts[run]
        _thin(rows, np.int64(min(spacing / spacings[run], OPEN_GRID_POINTS)))
        for row in range(needed - 1, len(rows) - 1):
            for state in range(rows.shape[1]):
                if rows[row, state] != rows[len(rows) - 1, state]:
                    needed = row + 2
    return needed
