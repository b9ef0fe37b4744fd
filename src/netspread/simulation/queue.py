"""The queue engine, set up for one model on one network."""

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.rules import Contact, Rules, Spontaneous, law_of, opened
from netspread.model.structure import reachable
from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network
from netspread.runtime.threads import private_zeros
from netspread.scenario.rates import arc_factors, end_factors, profile
from netspread.simulation.agenda import FEW, TALLY, make_agenda
from netspread.simulation.draw_tables import make_exits, make_laws, typical_time
from netspread.simulation.ensemble import Stepper
from netspread.simulation.queue_steps import (
    CONTACT,
    LAST_CHANCE,
    NEVER,
    NODE,
    OPEN,
    SPELL,
    Ages,
    Queue,
    Tables,
    take_runs,
)
from netspread.simulation.recording import Record
from netspread.simulation.seeding import Seeding
from netspread.simulation.world import World

_MOST_ARCS = 2**32


class QueueSampler:
    """Samples a model in continuous time, whatever the laws of its waiting times.

    Attributes:
        shortest_time: A time within which even the busiest node seldom acts.
        n_gaps: How many arcs' clocks have an age.
    """

    def __init__(self, rules: Rules, net: Network) -> None:
        if isinstance(net, AnnealedNetwork):
            raise NetspreadError(
                "Simulating waiting times needs stored edges, and an annealed network has none. "
                "Use the network that it was made from."
            )
        rules, n_arcs = opened(rules), len(net.indices)
        if n_arcs > _MOST_ARCS:
            raise NetspreadError(f"Simulating waiting times takes at most {_MOST_ARCS:,} arcs.")
        contacts = sorted((c for c in rules.contacts if c.rate > 0), key=lambda c: c.source)
        found = {profile(c): arc_factors(end_factors(c, net), net) for c in contacts}
        factors = {key: values for key, values in found.items() if values is not None}
        places = {key: place * n_arcs for place, key in enumerate(factors)}
        pushed = {c.target for c in contacts}
        pushed |= {c.source for c in contacts if c.source != c.source_after}
        records, self.n_gaps = [], 0
        for c in contacts:
            states = c.target, c.source_after, c.target_after
            flags = is_memoryless(c), c.source not in pushed
            records.append((*states, places.get(profile(c), -1), *flags, self.n_gaps))
            self.n_gaps += 0 if is_memoryless(c) else n_arcs
        start = np.searchsorted([c.source for c in contacts], np.arange(len(rules.states) + 2))
        self._tables = Tables(
            exits=make_exits(rules, net),
            start=start,
            contacts=np.array(records, CONTACT),
            gaps=make_laws(contacts),
            prospects=_prospects(rules, contacts),
            factors=np.concatenate([[], *factors.values()]),
            indptr=net.indptr,
            indices=net.indices.view(np.uint32),
        )
        self.n_nodes = net.n_nodes
        self._n_clocks = net.n_nodes + int(np.diff(start).max()) * n_arcs
        busiest = max([1.0, *(values.max(initial=0) for values in factors.values())])
        busiest *= net.degrees.max(initial=1)
        pace = sum(busiest / typical_time(contact) for contact in contacts)
        quickest = self._tables.exits.pace.max(initial=1.0)
        pace += sum(quickest / typical_time(rule) for rule in rules.spontaneous if rule.rate > 0)
        self.shortest_time = 1 / (16 * pace) if pace else 1.0

    def new_queue(self, with_ages: bool = False) -> Queue:
        """One thread's engine."""
        nodes = private_zeros(self.n_nodes, NODE)
        nodes["leaves"] = np.inf
        agenda = make_agenda(3 * (self._n_clocks + FEW), private_zeros(1, TALLY))
        sizes = (self.n_nodes, self.n_gaps) if with_ages else (0, 0)
        return Queue(self._tables, agenda, nodes, Ages(*(np.zeros(n, SPELL) for n in sizes)))

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        queue = self.new_queue()
        return lambda stop: take_runs(world, queue, seeding, record, stop)


def is_memoryless(rule: Spontaneous | Contact) -> bool:
    law = law_of(rule)
    return law is None or law.stages == 1


def _prospects(rules: Rules, contacts: list[Contact]) -> np.ndarray:
    moves = set(rules.moves())
    table = np.full((len(contacts), len(rules.states) + 1), NEVER, np.uint8)
    for row, contact in zip(table, contacts, strict=True):
        before = (old for old, new in moves if new == contact.target)
        row[contact.target] = LAST_CHANCE
        row[list(reachable(before, {(new, old) for old, new in moves}))] = OPEN
    return table
