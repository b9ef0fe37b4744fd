"""The sparse, dense and direct engines, set up for one model on one network."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from netspread.errors import NetspreadError, unknown
from netspread.model.rules import Rules
from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network
from netspread.runtime.threads import private_zeros
from netspread.simulation import switching
from netspread.simulation.dense_tables import ClockTables, make_block
from netspread.simulation.ensemble import Stepper
from netspread.simulation.markov_runs import resume_run, take_runs
from netspread.simulation.recording import Record
from netspread.simulation.seeding import Seeding
from netspread.simulation.sparse_tables import make_batch, make_buckets, make_channels
from netspread.simulation.switching import STINT, Costs, Engines
from netspread.simulation.world import World

ENGINES = {
    "auto": switching.AUTO,
    "sparse": switching.SPARSE,
    "dense": switching.DENSE,
    "direct": switching.DIRECT,
}
# The direct engine is never chosen unasked if building its tables would take more memory.
MOST_DIRECT_BYTES = 2 * 10**9
# Its elements, their incidence with the scratch for sorting it, and one thread's tree.
_DIRECT_BYTES_PER_ELEMENT = 80


class MarkovSampler:
    """Samples a continuous-time Markov model. `rest` is the state that most nodes start in."""

    def __init__(self, rules: Rules, net: Network, rest: int, engine: str = "auto") -> None:
        if not isinstance(engine, str) or engine not in ENGINES:
            raise unknown("engine", engine, ENGINES)
        annealed = isinstance(net, AnnealedNetwork)
        if annealed and engine in ("dense", "direct"):
            raise NetspreadError(f"The {engine} engine needs edges; an annealed network has none.")
        self._forced = switching.SPARSE if annealed else ENGINES[engine]
        self._n_nodes = net.n_nodes
        self._channels = make_channels(rules, net, rest)
        self._clocks = ClockTables(replace(rules, contacts=()) if annealed else rules, net)
        self._costs = _costs(self._clocks, net, len(rules.states))
        if any(contact.picker and contact.is_hop for contact in rules.contacts):
            # Walkers thin out before the dense engine has repaid the building of its tables.
            self._costs = self._costs._replace(tick=1.0)

    @property
    def shortest_time(self) -> float:
        """A time within which even the busiest node seldom acts."""
        return 1 / (16 * self._channels.bound[-1]) if len(self._channels.bound) else 1.0

    def new_engines(self) -> Engines:
        """One thread's engines."""
        return Engines(
            forced=self._forced,
            costs=self._costs,
            stint=private_zeros(1, STINT),
            channels=self._channels,
            buckets=make_buckets(self._channels, self._n_nodes),
            batch=make_batch(self._channels),
            clocks=self._clocks.clocks,
            block=make_block(),
            incidence=self._clocks.incidence,
            tree=np.empty(0),
        )

    def supply(self, engines: Engines, reason: int) -> Engines:
        """The engines with the tables that a kernel returned to ask for, if it did."""
        tables = self._clocks
        if reason == switching.NEEDS_ELEMENTS:
            tables.build_elements()
            return engines._replace(clocks=tables.clocks)
        if reason == switching.NEEDS_INCIDENCE:
            tables.build_incidence()
            tree = np.zeros(2 * tables.n_elements)
            return engines._replace(clocks=tables.clocks, incidence=tables.incidence, tree=tree)
        return engines

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        return partial(self.stretch().take, world, seeding, record)

    def stretch(self) -> "_Stretch":
        return _Stretch(self)


class _Stretch:
    def __init__(self, sampler: MarkovSampler) -> None:
        self._sampler, self._engines = sampler, sampler.new_engines()

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        reason = take_runs(world, self._engines, seeding, record, stop)
        self._engines = self._sampler.supply(self._engines, reason)

    def resume(self, world: World, earlier: "_Stretch", moved: np.ndarray) -> None:
        resume_run(world, self._engines)


def _costs(tables: ClockTables, net: Network, n_states: int) -> Costs:
    """Rough ratios from profiling. They decide speed only, never the law of a run."""
    visit = 0.3 + 0.05 * math.log2(tables.n_elements + 1)
    # Nodes that change tend to have more than the average number of elements.
    elements_at_a_change = 2 + 4 * tables.n_elements / net.n_nodes
    fits = _DIRECT_BYTES_PER_ELEMENT * tables.n_elements <= MOST_DIRECT_BYTES
    return Costs(
        tick=0.2 if tables.weighted else 0.13,
        slice=3 + net.n_nodes * min(n_states - 1, 16) / 1000,
        visit=visit,
        event=visit * elements_at_a_change,
        planting=200.0 + 2 * tables.n_elements if fits else math.inf,
        direct_stint=16 + net.n_nodes + tables.n_elements,
    )
