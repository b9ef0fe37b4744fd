"""The continuous-time Markov engines, for `watching`."""

from collections.abc import Callable

from netspread.runtime.compiler import inline, kernel
from netspread.simulation.markov import MarkovSampler
from netspread.simulation.pool import Pool
from netspread.simulation.seeding import Seeding
from netspread.simulation.switching import Engines, advance, check_settled, start_engines
from netspread.simulation.watching import Hooks, Watch, save_nothing, watch_with
from netspread.simulation.world import World


@inline
def _restore(world: World, engines: Engines, seeding: Seeding, pool: Pool) -> None:
    start_engines(world, engines, seeding)


_body = watch_with(Hooks(start_engines, advance, check_settled, save_nothing, _restore))


@kernel
def _watch(world: World, engines: Engines, seeding: Seeding, watch: Watch, stop: int) -> int:
    return _body(world, engines, seeding, watch, stop)


class WatchedMarkov:
    most_words = 0

    def __init__(self, sampler: MarkovSampler) -> None:
        self._sampler = sampler
        self.shortest_time = sampler.shortest_time

    def watcher(self, seeding: Seeding) -> Callable[[World, Watch, int], None]:
        engines = self._sampler.new_engines()

        def step(world: World, watch: Watch, stop: int) -> None:
            nonlocal engines
            engines = self._sampler.supply(engines, _watch(world, engines, seeding, watch, stop))

        return step
