"""The synchronous engine, set up for one discrete-time model on one network."""

import math
from typing import NamedTuple

import numpy as np

from netspread.model.chances import Chances, Rule, total_chance
from netspread.model.rules import Spontaneous, opened
from netspread.model.structure import reachable
from netspread.network.graph import Network, frozen
from netspread.runtime.threads import private_zeros
from netspread.scenario.rates import check_rates, largest_chance, own_factors
from netspread.simulation.ensemble import Stepper
from netspread.simulation.recording import Record
from netspread.simulation.sampling import row_shares
from netspread.simulation.seeding import Seeding
from netspread.simulation.synchronous_steps import (
    ALONE,
    ATTEMPT,
    CHANNEL,
    EVERY_ARC,
    ONE_PICK,
    OUTCOME,
    STEP,
    Rows,
    Tables,
    Work,
    take_steps,
)
from netspread.simulation.world import World


class _Channel(NamedTuple):
    state: int
    kind: int
    inward: bool


class _Outcome(NamedTuple):
    rule: Rule
    after: int
    partner_after: int
    by_target: bool  # the node that makes the trial is the rule's target


class SynchronousSampler:
    """Samples a model in discrete time. `rest` is the state that most nodes start in."""

    shortest_time = 1.0

    def __init__(self, rules: Chances, net: Network, rest: int) -> None:
        self.tables = _tables(rules, net, rest)
        self._n_nodes = net.n_nodes
        # An arc makes at most one attempt a step; a node one alone, and a pick each way.
        self._most_attempts = len(net.indices) + 3 * net.n_nodes

    def new_work(self) -> Work:
        """One thread's lists."""
        return Work(
            step=private_zeros(1, STEP),
            active=private_zeros(self._n_nodes, np.uint32),
            is_listed=private_zeros(self._n_nodes, np.bool_),
            attempts=np.empty(self._most_attempts, ATTEMPT),
        )

    def stepper(self, world: World, seeding: Seeding, record: Record) -> Stepper:
        work = self.new_work()
        return lambda stop: take_steps(world, self.tables, work, seeding, record, stop)

    def stretch(self) -> "_Stretch":
        return _Stretch(self.tables, self.new_work())


class _Stretch(NamedTuple):
    tables: Tables
    work: Work

    def take(self, world: World, seeding: Seeding, record: Record, stop: int) -> None:
        take_steps(world, self.tables, self.work, seeding, record, stop)

    def resume(self, world: World, earlier: "_Stretch", moved: np.ndarray) -> None:
        """What is left of the exponential gap is exponential still, so it serves on."""
        work = self.work
        work.is_listed[:] = (np.diff(self.tables.first_channel) > 0)[world.state]
        active = np.flatnonzero(work.is_listed)
        work.active[: len(active)] = active
        work.step[:] = earlier.work.step
        work.step["n_active"] = len(active)


def _place(rule: Rule, rest: int, directed: bool) -> tuple[_Channel, int, _Outcome]:
    """Who makes a rule's trials, the state that its partner needs, and what becomes of both."""
    if isinstance(rule, Spontaneous):
        outcome = _Outcome(rule, rule.after, rule.before, True)
        return _Channel(rule.before, ALONE, False), rule.before, outcome
    kind = ONE_PICK if rule.picker else EVERY_ARC
    # Either end can try an arc, so the many nodes at rest are spared it.
    if rule.picker == "target" or (kind == EVERY_ARC and rule.source == rest):
        outcome = _Outcome(rule, rule.target_after, rule.source_after, True)
        # An edge is two arcs, each with its own trial, but a node picks among its edges once.
        inward = directed or kind == EVERY_ARC
        return _Channel(rule.target, kind, inward), rule.source, outcome
    outcome = _Outcome(rule, rule.source_after, rule.target_after, False)
    return _Channel(rule.source, kind, False), rule.target, outcome


def _tables(rules: Chances, net: Network, rest: int) -> Tables:
    rules = opened(rules)
    check_rates(rules, net)
    factors: list[np.ndarray] = []
    found: dict[_Channel, dict[int, list[_Outcome]]] = {}
    for group in rules.alternatives():
        for rule in group:
            if rule.rate > 0:
                channel, partner, outcome = _place(rule, rest, net.directed)
                found.setdefault(channel, {}).setdefault(partner, []).append(outcome)
    n_values = len(rules.states) + 1
    order = sorted(found)
    backwards = {(after, before) for before, after in rules.moves()}
    channels = np.zeros(len(order), CHANNEL)
    first_outcome = np.zeros((len(order), n_values + 1), np.int64)
    awaited = np.zeros((len(order), n_values), np.bool_)
    outcomes: list[tuple] = []
    for number, channel in enumerate(order):
        bound = 0.0
        for partner in range(n_values + 1):
            first_outcome[number, partner] = len(outcomes)
            so_far = []
            for rule, after, partner_after, by_target in found[channel].get(partner, ()):
                so_far.append(rule)
                ends = own_factors(rule, net)[:: -1 if by_target else 1]
                rows = [_row_for(values, factors) for values in ends]
                states = channel.state, after, partner, partner_after
                outcomes.append((total_chance(so_far), rule.rate, *rows, *states))
            bound = max(bound, largest_chance(so_far, net))
        # A bound of 0 would leave the gap nothing to be divided by.
        bound = bound or 1e-300
        hazard = -math.log1p(-bound) if bound < 1 else math.inf
        channels[number] = channel.kind, channel.inward, bound, hazard
        awaited[number, sorted(reachable(found[channel], backwards))] = True
    picks = any(channel.kind == ONE_PICK for channel in order)
    turned = net.directed and channels["inward"].any()
    outward = _rows(net, picks)
    return Tables(
        first_channel=np.searchsorted([channel.state for channel in order], range(n_values + 1)),
        channels=channels,
        first_outcome=first_outcome,
        outcomes=np.array(outcomes, OUTCOME),
        awaited=awaited,
        factors=np.array([np.ones(net.n_nodes), *factors]) if factors else np.empty((0, 0)),
        outward=outward,
        inward=_rows(net.reversed(), picks) if turned else outward,
    )


def _row_for(values: np.ndarray | None, factors: list[np.ndarray]) -> int:
    """Adds to `factors`, which follow a row of ones."""
    if values is None:
        return 0
    factors.append(values)
    return len(factors)


def _rows(net: Network, picks: bool) -> Rows:
    weights = np.empty(0) if net.weights is None else net.weights
    shares = row_shares(net.indptr, weights)[0] if picks and net.weighted else np.empty(0)
    return Rows(net.indptr, net.indices.view(np.uint32), frozen(weights), frozen(shares))
