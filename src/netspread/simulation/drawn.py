"""Which nodes each run drew for its start: the one thing that its events do not show."""

import numpy as np

from netspread.results.events import DRAWN
from netspread.runtime.compiler import kernel
from netspread.scenario.limits import check_result_size
from netspread.simulation.preparation import FUEL, make_world
from netspread.simulation.seeding import Seeding, start_run
from netspread.simulation.world import World


def drawn_nodes(seeding: Seeding, runs: int) -> np.ndarray:
    """DRAWN records, run after run. A run's first random numbers are simply drawn again."""
    n_drawn = int(seeding.draws.sum())
    check_result_size("The starts of all runs", (runs, n_drawn), "Record fewer runs.")
    drawn = np.zeros((runs, n_drawn), DRAWN)
    if n_drawn:
        world = make_world(seeding)
        while world.now["run"][0] < runs:
            world.now["fuel"] = FUEL
            _draw_again(world, seeding, drawn)
    return drawn.ravel()


@kernel
def _draw_again(world: World, seeding: Seeding, drawn: np.ndarray) -> None:
    now = world.now[0]
    while now.run < len(drawn) and now.fuel > 0:
        start_run(world, seeding)
        for place in range(drawn.shape[1]):
            record = drawn[now.run, place]
            record.node = world.touched[place]
            record.state = world.state[record.node]
        now.run += 1
