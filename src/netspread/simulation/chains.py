"""Independent runs that are revived whenever they die out, and so sample the quasi-stationary law.

They grow by doubling. The first quarter of each is left out, and a revival draws from the latest
half, so the start is forgotten and the pool's bias falls faster than the noise.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.chances import Chances
from netspread.model.rules import Rules
from netspread.network.graph import Network
from netspread.runtime.threads import Job, private_zeros
from netspread.simulation.ensemble import Effort
from netspread.simulation.pool import Pool
from netspread.simulation.preparation import FUEL, make_world
from netspread.simulation.seeding import Seeding
from netspread.simulation.watches import make_pool, make_watch, watchable_for
from netspread.simulation.watching import MOST_FALSE_STARTS, Watch
from netspread.simulation.world import World

_FIRST_SAMPLES = 8
_MOST_SAVED = 2**14
_LEAST_WORDS = 2**18 - 1
_LEAST_SPACING = 4
# Changes for each infected node between samples: the aim, and what is left alone.
_PACE, _SLOW, _FAST = 0.6, 0.25, 2.0
_MOST_TUNINGS = 64
# Samples in a stretch before chains are compared by their deaths, and how often they may be.
_SETTLING_SAMPLES = 64
_MOST_RESCUES = 4


class Stretch(NamedTuple):
    """Sums over the samples of one doubling, with a row for each chain."""

    samples: int
    histograms: np.ndarray  # of the number infected, from `lowest` up
    lowest: int
    totals: np.ndarray  # of each state's count
    deaths: np.ndarray
    tally: np.ndarray  # node × state, over all chains; the state of rest is left at 0
    tallied: int


class _Piece(NamedTuple):
    histogram: np.ndarray
    lowest: int
    totals: np.ndarray
    deaths: int
    tallied: int
    changes: int


class Chains:
    """`effort.runs` chains from `seeding`, whose fixed states must be the infection-free ones.

    Below the threshold the law sits where the infection lasts longest, often on a hub, and a chain
    can lose that place for good. So one chain starts again from `scouting` once all are dying out,
    and any that dies far more often than the best takes over the best one's past.

    Attributes:
        interval: The time between samples.
        stretches: The last two, which are the second quarter and the second half.
        changes: The transitions and samples taken so far, as a measure of work.
    """

    def __init__(
        self,
        rules: Rules,
        net: Network,
        infected: Collection[int],
        seeding: Seeding,
        effort: Effort,
        scouting: Seeding | None,
        by_node: bool = False,
    ) -> None:
        self._scouting, self._scout, self._rescues = scouting, -1, 0
        self._rules, self._infected, self._seeding = rules, infected, seeding
        self._effort, self._by_node = effort, by_node
        self._watchable = watchable_for(rules, net, seeding.rest)
        n_words = max(_LEAST_WORDS, net.n_nodes + 1 + self._watchable.most_words)
        self._pools = [make_pool(_MOST_SAVED, n_words) for _ in range(effort.runs)]
        self._rngs = np.zeros((effort.runs, 4), np.uint64)
        self._length = self._tunings = 0
        self._words_a_state = float(net.n_nodes)
        self.interval = self._watchable.shortest_time
        self.stretches: list[Stretch] = []
        self.changes = 0

    def double(self) -> None:
        """Make every chain twice as long; at first, long enough to have two stretches."""
        self._extend()
        while len(self.stretches) < 2 or self._length < 4 * _FIRST_SAMPLES:
            self._extend()

    def _extend(self) -> None:
        samples = max(self._length, _FIRST_SAMPLES)
        before = self._saved()
        pieces, tally = self._take(samples)
        words, states = self._saved() - before
        self._words_a_state = words / states
        stretch = _gathered(samples, pieces, tally)
        changes = sum(piece.changes for piece in pieces)
        self.changes += changes + samples * len(pieces)
        self._length += samples
        self.stretches = [*self.stretches[-1:], stretch]
        self._tune(changes / stretch.totals[:, sorted(self._infected)].sum())
        if self.stretches and samples >= _SETTLING_SAMPLES:
            self._regroup(stretch.deaths)

    def _regroup(self, deaths: np.ndarray) -> None:
        """What came before a change here is left out, and the chains soon part ways again."""
        best = int(deaths.argmin())
        # Deaths come in clusters, so an excess must be far past that of a Poisson count.
        excess = (deaths - deaths[best]) / np.sqrt(deaths + 1)
        lost = excess > np.where(deaths > 1.5 * deaths[best], 6, 15)
        if self._scouting is not None and self._scout < 0 and deaths.all():
            self._scout = int(deaths.argmax())
            self._pools[self._scout].marks[:] = 0
            self.stretches = []
        elif lost.any() and self._rescues < _MOST_RESCUES:
            self._rescues += 1
            for chain in np.flatnonzero(lost):
                self._pools[chain] = Pool(*(part.copy() for part in self._pools[best]))
            self.stretches = []

    def _saved(self) -> np.ndarray:
        """The words and the states that all pools have taken in."""
        marks = np.concatenate([pool.marks for pool in self._pools])
        return np.array([marks["written"].sum(), marks["n_saved"].sum()])

    def _tune(self, pace: float) -> None:
        """Samples much closer than the changes are wasted, and far apart they are all revivals."""
        if _SLOW < pace < _FAST or self._tunings == _MOST_TUNINGS:
            return
        interval = self.interval * _PACE / max(pace, _PACE / 256)
        if isinstance(self._rules, Chances):
            interval = 2 * (interval // 2) + 1.0  # odd, to see both phases of an alternation
        if interval != self.interval:
            self._tunings += 1
            self._length = int(min(self._length * self.interval / interval, self._length) // 2)
            self.interval, self.stretches = interval, []

    def _take(self, samples: int) -> tuple[list[_Piece], np.ndarray]:
        seeding, effort = self._seeding, self._effort
        n_nodes, n_states = len(seeding.fixed), len(self._rules.states)
        memory = (self._length + samples // 2) // 2
        fitting = min(_MOST_SAVED, len(self._pools[0].words) / self._words_a_state)
        spacing = max(_LEAST_SPACING, int(memory / fitting) + 1)
        plan = {"reviving": True, "interval": self.interval, "samples_left": samples}
        plan |= {"spacing": spacing, "window": max(2, memory // spacing)}
        pieces: dict[int, _Piece] = {}
        job: Job[np.ndarray] = Job(effort.runs, effort.workers, "Sampling", effort.progress)

        def work() -> np.ndarray:
            world = make_world(seeding)._replace(touched=np.empty(n_nodes + 1, np.uint32))
            watch = make_watch(self._rules, self._infected)._replace(
                seen=private_zeros(n_nodes, np.bool_),
                histogram=private_zeros(n_nodes + 1, np.int64),
                totals=private_zeros(n_states, np.int64),
                tally=np.zeros((n_nodes if self._by_node else 0, n_states), np.int64),
            )
            usual, now = self._watchable.watcher(seeding), world.now[0]
            for chain in (chain for bounds in job.ranges() for chain in range(*bounds)):
                own = watch._replace(pool=self._pools[chain])
                step = usual
                if self._scouting and chain == self._scout and not own.pool.marks["n_saved"][0]:
                    step = self._watchable.watcher(self._scouting)
                own.plan[:] = own.histogram[:] = own.totals[:] = 0
                for name, value in plan.items():
                    own.plan[name] = value
                stop = (chain + 1) * MOST_FALSE_STARTS
                now["run"], now["changes"], now["under_way"] = stop - MOST_FALSE_STARTS, 0, False
                world.rng[:] = self._rngs[chain]
                fuel = 1  # so that the other threads start at once
                while left := int(own.plan["samples_left"][0]):
                    if now["run"] == stop:
                        raise NetspreadError(
                            "There is no quasi-stationary state: the infection dies out at once, "
                            "or can never change."
                        )
                    now["fuel"], fuel = fuel, FUEL
                    step(world, own, stop)
                    job.advance((left - own.plan["samples_left"][0]) / samples)
                self._rngs[chain] = world.rng
                pieces[chain] = _piece(world, own)
            return watch.tally

        tallies = job.run(work)
        return [pieces[chain] for chain in range(effort.runs)], sum(tallies[1:], tallies[0])


def _piece(world: World, watch: Watch) -> _Piece:
    met, plan = np.flatnonzero(watch.histogram), watch.plan[0]
    return _Piece(
        histogram=watch.histogram[met[0] : met[-1] + 1].copy(),
        lowest=int(met[0]),
        totals=watch.totals.copy(),
        deaths=int(plan["deaths"]),
        tallied=int(plan["tallied"]),
        changes=int(world.now[0]["changes"]),
    )


def _gathered(samples: int, pieces: list[_Piece], tally: np.ndarray) -> Stretch:
    lowest = min(piece.lowest for piece in pieces)
    width = max(piece.lowest + len(piece.histogram) for piece in pieces) - lowest
    histograms = np.zeros((len(pieces), width), np.int64)
    for row, piece in zip(histograms, pieces, strict=True):
        row[piece.lowest - lowest :][: len(piece.histogram)] = piece.histogram
    return Stretch(
        samples=samples,
        histograms=histograms,
        lowest=lowest,
        totals=np.array([piece.totals for piece in pieces]),
        deaths=np.array([piece.deaths for piece in pieces]),
        tally=tally,
        tallied=sum(piece.tallied for piece in pieces),
    )
