"""The kernel that takes a range of runs of a continuous-time Markov model."""

from netspread.runtime.compiler import kernel
from netspread.simulation.buckets import file_all
from netspread.simulation.recording import (
    Record,
    about_to_thin_idly,
    next_stop,
    pauses,
    start_record,
    usual_interval,
    write_row,
)
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.switching import (
    ARRIVED,
    OUT_OF_FUEL,
    Engines,
    advance,
    check_settled,
    resume_engines,
    start_engines,
)
from netspread.simulation.world import World


@kernel
def take_runs(world: World, engines: Engines, seeding: Seeding, record: Record, stop: int) -> int:
    """Go on from where `world` is until run number `stop`. Gives the reason for returning."""
    now = world.now[0]
    while now.run < stop:
        if now.fuel <= 0:
            return OUT_OF_FUEL
        if not now.under_way:
            start_run(world, seeding)
            start_engines(world, engines, seeding)
            start_record(record)
        reason = advance(world, engines, next_stop(world, record), usual_interval(record))
        if reason != ARRIVED or pauses(world, record):
            return reason
        if not now.settled and about_to_thin_idly(world, record):
            check_settled(world, engines)
        write_row(world, record)
    return ARRIVED


@kernel
def resume_run(world: World, engines: Engines) -> None:
    """Take over a run under way, whatever engines it had and whichever nodes were moved."""
    file_all(world, engines.channels, engines.buckets)
    resume_engines(world, engines)
