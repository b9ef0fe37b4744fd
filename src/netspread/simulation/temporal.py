"""The temporal engine, set up for one model on one record of contacts."""

from weakref import WeakKeyDictionary

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.chances import Chances
from netspread.model.rules import Contact, Rules, Spontaneous, law_of, opened
from netspread.network.temporal import TemporalNetwork
from netspread.runtime.threads import private_zeros
from netspread.scenario.limits import check_result_size
from netspread.scenario.rates import check_rates, own_factors
from netspread.simulation.draw_tables import make_exits, typical_time
from netspread.simulation.ensemble import Stepper
from netspread.simulation.queue import is_memoryless
from netspread.simulation.recording import Record
from netspread.simulation.seeding import Seeding
from netspread.simulation.temporal_steps import (
    ATTEMPT,
    CLOCK,
    MOVE,
    Engine,
    Tables,
    start_clocks,
    take_runs,
)
from netspread.simulation.timelines import STRETCH, Timelines
from netspread.simulation.world import World

# Every phase of a schedule has its own sampler, and they share these.
_TIMELINES: WeakKeyDictionary[TemporalNetwork, dict[bool, Timelines]] = WeakKeyDictionary()


class TemporalSampler:
    """Samples a model on contacts that come and go. A step of discrete time is one window."""

    def __init__(self, rules: Rules, net: TemporalNetwork) -> None:
        rules, discrete = opened(rules), isinstance(rules, Chances)
        check_rates(rules, net.aggregated())
        live = [place for place, rule in enumerate(rules.spontaneous) if rule.rate > 0]
        live.sort(key=lambda place: rules.spontaneous[place].before)
        exits = [rules.spontaneous[place] for place in live]
        self._exits = dict(zip(live, exits, strict=True))
        known = _TIMELINES.setdefault(net, {})
        if discrete not in known:
            known[discrete] = _timelines(net, discrete)
        contacts = sorted((c for c in rules.contacts if c.rate > 0), key=_actor)
        factors = [np.ones(net.n_nodes)]
        moves = [_exit_move(rule, net, factors) for rule in exits]
        moves += [_contact_move(contact, net, factors) for contact in contacts]
        table = np.array(moves, MOVE)
        with_partners = table[len(exits) :]
        n_values = len(rules.states) + 1
        awaits = np.zeros((n_values, n_values), np.bool_)
        awaits[with_partners["before"], with_partners["partner"]] = True
        self._tables = Tables(
            discrete=discrete,
            lines=known[discrete],
            exits=make_exits(rules, net.aggregated()),
            start=len(exits) + np.searchsorted(with_partners["before"], np.arange(n_values + 1)),
            moves=table,
            awaits=awaits,
            factors=np.array(factors),
        )
        self._n_nodes = net.n_nodes
        # In a step each arc may succeed, and each node once alone and once by a pick.
        self._most_attempts = 2 * (net.n_edges + net.n_nodes) if discrete else 1
        quickest = min([net.resolution, *map(typical_time, exits)])
        self.shortest_time = 1.0 if discrete else quickest / 16

    def new_engine(self, scheduled: bool = False) -> Engine:
        """One thread's engine."""
        tree = private_zeros(2 << (self._n_nodes - 1).bit_length(), np.float64)
        tree[:] = np.inf
        timed = scheduled and not self._tables.discrete
        return Engine(
            tables=self._tables,
            clocks=private_zeros(self._n_nodes, CLOCK),
            tree=tree,
            attempts=private_zeros(self._most_attempts, ATTEMPT),
            n_waiting=private_zeros(1, np.int64),
            dues=np.zeros((self._n_nodes if timed else 0, len(self._exits))),
        )

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        engine = self.new_engine()
        return lambda stop: take_runs(world, engine, seeding, record, stop)

    def stretch(self) -> "_Stretch":
        waits = {
            place: (number, typical_time(rule))
            for number, (place, rule) in enumerate(self._exits.items())
            if not is_memoryless(rule)
        }
        return _Stretch(self.new_engine(scheduled=True), waits)


class _Stretch:
    """One phase of a schedule. What is left of a wait is multiplied by the new mean over the old.

    `waits` has the number and mean of each exit with a memory, by its place in the model.
    """

    def __init__(self, engine: Engine, waits: dict[int, tuple[int, float]]) -> None:
        self.engine, self.waits = engine, waits

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        take_runs(world, self.engine, seeding, record, stop)

    def resume(self, world: World, earlier: "_Stretch", moved: np.ndarray) -> None:
        time, dues = world.now["time"][0], np.full_like(self.engine.dues, np.nan)
        for place in self.waits.keys() & earlier.waits.keys():
            left = earlier.engine.dues[:, earlier.waits[place][0]] - time
            with np.errstate(all="ignore"):
                due = time + left * (self._means(place) / earlier._means(place))
            dues[:, self.waits[place][0]] = np.where(moved, np.nan, due)
        self.engine.dues[:] = dues
        start_clocks(world, self.engine, False)

    def _means(self, place: int) -> np.ndarray:
        (number, mean), tables = self.waits[place], self.engine.tables
        return mean / tables.factors[tables.moves["own"][number]]


def _actor(contact: Contact) -> int:
    return contact.target if contact.picker == "target" else contact.source


def _rows(rule: Spontaneous | Contact, net: TemporalNetwork, factors: list[np.ndarray]) -> list:
    """The rows of `factors` for a rule's source and target. Adds those that are not all 1."""
    rows = []
    for values in own_factors(rule, net.aggregated()):
        rows.append(0 if values is None else len(factors))
        factors += [] if values is None else [values]
    return rows


def _exit_move(rule: Spontaneous, net: TemporalNetwork, factors: list[np.ndarray]) -> tuple:
    """A law has no rate, and needs none: only discrete time reads it here."""
    rate = 0.0 if law_of(rule) else rule.rate
    own = _rows(rule, net, factors)[1]
    return rule.before, rule.after, rule.before, rule.before, False, rate, own, 0, 1.0


def _contact_move(contact: Contact, net: TemporalNetwork, factors: list[np.ndarray]) -> tuple:
    """Adds its rows to `factors`."""
    law = law_of(contact)
    if law is not None and law.stages != 1:
        raise NetspreadError(
            "A waiting time between attempts needs a lasting edge, but these contacts come and "
            "go. Give the contact a rate; transitions of single nodes may keep their laws."
        )
    # The engine itself divides by the number of partners, which changes in time.
    rows = _rows(contact, net, factors)
    ends = [(contact.source, contact.source_after), (contact.target, contact.target_after)]
    if contact.picker == "target":
        ends, rows = ends[::-1], rows[::-1]
    rate = contact.rate if law is None else 1 / law.mean_time
    return *ends[0], *ends[1], contact.picker is not None, rate, *rows, factors[rows[1]].max()


def _timelines(net: TemporalNetwork, discrete: bool) -> Timelines:
    spells, aggregate = net._spells, net.aggregated()
    bounds = np.stack([np.tile(spells[end], 2) for end in ("start", "end")])
    if discrete and ((bounds % 1).any() or (net.loop and net._windows % 1)):
        raise NetspreadError(
            f"A step of discrete time is one window of {net.resolution:g}, but these contacts' "
            "times or duration fall between steps. Use continuous time, or another resolution."
        )
    unit = 1.0 if discrete else net.resolution
    nodes, partners = np.r_[spells["u"], spells["v"]], np.r_[spells["v"], spells["u"]]
    # A cut is a node and a time at which it meets or leaves someone.
    times, ranks = np.unique(bounds, return_inverse=True)
    keys = nodes.astype(np.int64) * len(times) + ranks.reshape(2, -1)
    cuts, places = np.unique(keys, return_inverse=True)
    opening, closing = places.reshape(2, -1)
    lengths = closing - opening
    mend = "Use fewer contacts, or times rounded to the resolution."
    check_result_size("Each node's partners over time", (4, int(lengths.sum())), mend)
    covered = np.arange(lengths.sum()) + np.repeat(closing - lengths.cumsum(), lengths)
    used, sizes = np.unique(covered, return_counts=True)
    first = np.searchsorted(cuts[used] // len(times), np.arange(net.n_nodes + 1))
    start, end = times[cuts[used] % len(times)], times[cuts[used + 1] % len(times)]
    exposure = np.r_[0.0, np.cumsum((end - start) * sizes)]
    stretches = np.empty(len(used), STRETCH)
    stretches["start"], stretches["end"] = unit * start, unit * end
    stretches["exposure"] = unit * (exposure[1:] - np.repeat(exposure[first[:-1]], np.diff(first)))
    stretches["first"], stretches["n_partners"] = sizes.cumsum() - sizes, sizes
    return Timelines(
        first=first,
        stretches=stretches,
        partners=np.repeat(partners, lengths)[np.argsort(covered, kind="stable")],
        period=unit * net._windows if net.loop else 0.0,
        # Writable, as they are after pickling, so that a cluster compiles no second kernel.
        indptr=aggregate.indptr.copy(),
        indices=aggregate.indices.copy(),
    )
