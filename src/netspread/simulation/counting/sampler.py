"""The engine for neighbour counts, set up for one model on one network."""

from functools import partial

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.rules import Rules
from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network
from netspread.runtime.threads import private_zeros
from netspread.scenario.neighbourhoods import NO_WEIGHTS, Neighbourhoods
from netspread.simulation.counting.flips import BATCH, CELL, Lists, Table
from netspread.simulation.counting.runs import resume_run, take_runs
from netspread.simulation.ensemble import Stepper
from netspread.simulation.recording import Record
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World


class CountSampler:
    """Samples rules that `why_no_table` accepts. A node counts the nodes that point to it."""

    def __init__(self, rules: Rules, net: Network, engine: str = "auto") -> None:
        if not isinstance(engine, str) or engine != "auto":
            raise NetspreadError(
                f"Neighbour counts have one engine, so leave out engine={engine!r}."
            )
        if not isinstance(net, Network) or isinstance(net, AnnealedNetwork):
            raise NetspreadError("Counting neighbours needs a static network with stored edges.")
        if net.weighted:
            raise NetspreadError(f"This network is weighted: {NO_WEIGHTS}.")
        self._rules, self._net = rules, net
        self._table = _make_table(rules, net, np.zeros(net.n_nodes, bool))

    @property
    def shortest_time(self) -> float:
        """A time within which even the busiest node seldom acts."""
        return 1 / (16 * (self._table.bound.max() or 1.0))

    def table(self, states: np.ndarray) -> Table:
        """Immune nodes are not counted, so they change their neighbours' degrees."""
        immune = states == len(self._rules.states)
        return _make_table(self._rules, self._net, immune) if immune.any() else self._table

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        return partial(self.stretch().take, world, seeding, record)

    def stretch(self) -> "_Stretch":
        return _Stretch(self)


class _Stretch:
    def __init__(self, sampler: CountSampler) -> None:
        self._sampler = sampler
        self._engine: tuple[Table, Lists] | None = None

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        take_runs(world, *self._engine_for(world), seeding, record, stop)

    def resume(self, world: World, earlier: "_Stretch", moved: np.ndarray) -> None:
        resume_run(world, *self._engine_for(world))

    def _engine_for(self, world: World) -> tuple[Table, Lists]:
        if self._engine is None:
            table = self._sampler.table(world.state)
            self._engine = table, make_lists(table)
        return self._engine


def make_lists(table: Table) -> Lists:
    """One thread's."""
    return Lists(
        entry=private_zeros(len(table.first), np.int32),
        members=private_zeros(len(table.first), np.uint32),
        size=private_zeros(len(table.bound), np.int64),
        places=private_zeros(len(table.bound), np.int64),
        wait=private_zeros(BATCH, np.float64),
        point=private_zeros(BATCH, np.float64),
        bucket=private_zeros(BATCH, np.uint64),
        place=private_zeros(BATCH, np.int64),
        node=private_zeros(BATCH, np.uint64),
    )


def _make_table(rules: Rules, net: Network, immune: np.ndarray) -> Table:
    cells = Neighbourhoods.of(net, immune)
    if (cells.degrees + 1).sum() > (most := 2**31 // CELL):
        raise NetspreadError(f"The table of rates would have more than {most:,} cells.")
    rates = cells.rates(rules)
    largest = np.maximum.reduceat(rates.max(axis=0), cells.first)
    # Classes share a bucket if their largest rates are within one power of two.
    powers, bucket_of = np.unique(np.frexp(largest)[1], return_inverse=True)
    bound = np.zeros(len(powers))
    np.maximum.at(bound, bucket_of, largest)
    turned = net.reversed()
    return Table(
        indptr=net.indptr,
        indices=net.indices,
        seen_indptr=turned.indptr,
        seen=turned.indices,
        first=cells.first.astype(np.int32)[cells.of_node],
        rates=rates.T.ravel(),
        degree=cells.k,
        bucket_of=cells.by_cell(bucket_of).astype(np.uint16),
        bound=bound,
        start=np.append(0, np.bincount(bucket_of, cells.sizes).cumsum()).astype(np.int64),
    )
