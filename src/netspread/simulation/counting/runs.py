"""The kernels that take a range of runs of a model of neighbour counts."""

from netspread.runtime.compiler import kernel
from netspread.simulation.counting.flips import Lists, Table, advance, list_all
from netspread.simulation.recording import Record, next_stop, pauses, start_record, write_row
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.world import World


@kernel
def take_runs(
    world: World, table: Table, lists: Lists, seeding: Seeding, record: Record, stop: int
) -> None:
    """Go on from where `world` is until run number `stop`, or until the caller is needed."""
    now = world.now[0]
    while now.run < stop and now.fuel > 0:
        if not now.under_way:
            start_run(world, seeding)
            list_all(world, table, lists)
            start_record(record)
        arrived = advance(world, table, lists, next_stop(world, record))
        if not arrived or now.alarm or pauses(world, record):
            return
        write_row(world, record)


@kernel
def resume_run(world: World, table: Table, lists: Lists) -> None:
    """Take over a run under way, whichever nodes were moved."""
    list_all(world, table, lists)
