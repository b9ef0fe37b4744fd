"""The law of the configuration after a schedule's move."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from netspread.model.rules import Rules
from netspread.network.graph import Network
from netspread.scenario.initial import Initial
from netspread.theory.master.space import MAX_CONFIGURATIONS, TOO_LARGE, Group, Space, too_large


class SplitSpace(Space):
    """Twins are alike only if each of `lists` names both or neither."""

    def __init__(
        self, rules: Rules, net: Network, initial: Initial, lists: Sequence[np.ndarray]
    ) -> None:
        super().__init__(rules, net, initial)
        for named in lists:
            groups, self.size = [], 1
            for group in self.groups:
                inside = np.isin(group.nodes, named)
                for nodes in filter(len, (group.nodes[inside], group.nodes[~inside])):
                    whole = len(nodes) == len(group.nodes)
                    groups.append(group if whole else Group(nodes, group.states, group.listed))
                    self.size *= groups[-1].n_ways
            if self.size > MAX_CONFIGURATIONS:
                raise too_large(TOO_LARGE)
            self.groups = groups
        ways = [group.n_ways for group in self.groups]
        self._strides = [math.prod(ways[g + 1 :]) for g in range(len(ways))]


def after_chances(
    space: Space, law: np.ndarray, before: int, after: int, chances: np.ndarray
) -> np.ndarray:
    """Each node in `before` moves with its own chance, so a binomial number of each group does."""
    for g, group in enumerate(space.groups):
        chance = chances[group.nodes[0]]
        if before not in group.states or chance == 0:
            continue
        numbers = np.flatnonzero(law)
        weights, present = law[numbers], space.count(g, before)[numbers].astype(float)
        law, moved = np.zeros(space.size), 0
        while len(numbers):
            staying = present - moved
            ways = gammaln(present + 1) - gammaln(moved + 1) - gammaln(staying + 1)
            # Different configurations stay different, so no number comes twice.
            law[numbers] += weights * np.exp(
                ways + xlogy(moved, chance) + xlog1py(staying, -chance)
            )
            numbers, weights, present = (part[staying > 0] for part in (numbers, weights, present))
            numbers, moved = space.after_move(numbers, g, before, after), moved + 1
    return law


def after_draws(
    space: Space, law: np.ndarray, sources: Sequence[int], after: int, number: int
) -> np.ndarray:
    """`number` times over, one of the nodes in `sources` is drawn and moves, if there is any."""
    present = space.total(sources)
    for _ in range(min(number, space.n_nodes)):
        numbers = np.flatnonzero(law * present)
        each, law = law[numbers] / present[numbers], law * (present == 0)
        for g, group in enumerate(space.groups):
            for before in set(sources).intersection(group.states):
                here = space.count(g, before)[numbers]
                law[space.after_move(numbers[here > 0], g, before, after)] += (each * here)[
                    here > 0
                ]
    return law
