"""A model on a network as a Markov chain, kept to the configurations that its start can reach."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from netspread.model.chances import Chances
from netspread.model.counted import Counted
from netspread.model.model import Model, rules_of
from netspread.model.rules import Rules
from netspread.model.structure import roles, susceptible_state
from netspread.network.convert import as_network
from netspread.network.graph import Network
from netspread.theory.counting.jumps import counted_jump_rates
from netspread.theory.discrete.chain import step_chain
from netspread.theory.master.chain import Chain, Sorted
from netspread.theory.master.generator import jump_rates
from netspread.theory.master.space import Space


@dataclass(frozen=True, eq=False)
class Process:
    """`start`, and every law here, has an entry for each configuration of `reached`."""

    space: Space
    reached: Sorted
    start: np.ndarray

    @classmethod
    def of(cls, rules: Rules, net: Network, space: Space, start: np.ndarray) -> "Process":
        """From a law over the whole space."""
        whole = whole_chain(rules, net, space)
        reached = Sorted.of(whole, whole.reached_from(np.flatnonzero(start)))
        return cls(space, reached, start[reached.numbers])

    @property
    def chain(self) -> Chain:
        return self.reached.chain

    def total(self, states: Collection[int]) -> np.ndarray:
        """How many nodes are in any of `states`, in each configuration."""
        return self.space.total(states)[self.reached.numbers]

    def everywhere(self, law: np.ndarray) -> np.ndarray:
        """A law over the whole space."""
        whole = np.zeros(self.space.size)
        whole[self.reached.numbers] = law
        return whole


def whole_chain(rules: Rules, net: Network, space: Space) -> Chain:
    if isinstance(rules, Chances):
        return step_chain(rules, net, space, np.arange(space.size))
    if isinstance(rules, Counted):
        return Chain(counted_jump_rates(rules, net, space), np.zeros(space.size))
    return Chain(jump_rates(rules, net, space), np.zeros(space.size))


def checked_inputs(model: Model, net: Any) -> tuple[Rules, Network]:
    """For the functions that users call directly, with no level chosen first."""
    rules = rules_of(model)
    return rules, as_network(net)


def infected_states(rules: Rules) -> frozenset[int]:
    """Those whose loss is extinction. There are none if other nodes make them by meeting."""
    infected = roles(rules, susceptible_state(rules)).infected
    made_afresh = any(
        infected.isdisjoint((contact.source, contact.target))
        and not infected.isdisjoint((contact.source_after, contact.target_after))
        for contact in rules.contacts
    )
    return frozenset() if made_afresh else infected
