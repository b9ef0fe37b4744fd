"""The exact quasi-stationary law: where a process is after a long time, given that it goes on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.model import rules_of
from netspread.model.rules import Rules, Timed
from netspread.model.stages import staged_rules
from netspread.network.graph import Network
from netspread.scenario.initial import Initial
from netspread.theory.master.chain import Sorted
from netspread.theory.master.linear import LEAK
from netspread.theory.master.long_run import surviving_law
from netspread.theory.master.process import whole_chain
from netspread.theory.master.space import Space
from netspread.theory.waiting.staging import in_first_stages, summed


class Survival(NamedTuple):
    """`by_node` is node × state; `distribution` is that of the number infected."""

    by_node: np.ndarray
    distribution: np.ndarray
    decay_rate: float


def survival(rules: Rules, net: Network, initial: Initial, infected: frozenset[int]) -> Survival:
    """Over all configurations with an `infected` node that can still change.

    `initial` says only who is immune.
    """
    if isinstance(rules, Timed):
        stages = staged_rules(rules)
        start = in_first_stages(initial, stages)
        found = survival(rules_of(stages.model), net, start, stages.of(infected))
        return found._replace(by_node=summed(found.by_node, stages))
    anywhere = np.full(len(rules.states), initial.n_free / len(rules.states))
    space = Space(rules, net, replace(initial, amounts=anywhere))
    chain, n_infected = whole_chain(rules, net, space), space.total(infected)
    going = (chain.leaving > 0) & (n_infected > 0)
    if not going.any():
        raise NetspreadError("There is no quasi-stationary law: no infection can ever change here.")
    live = Sorted.of(chain, going)
    law = np.zeros(space.size)
    law[live.numbers] = surviving_law(live)
    decay_rate = float(law[live.numbers] @ live.chain.exits)
    return Survival(
        space.by_node(space.shares(law)).T,
        np.bincount(n_infected, law, net.n_nodes + 1),
        decay_rate if decay_rate > LEAK * chain.leaving.max() else 0.0,
    )
