"""The pair equations linearised at the infection-free state. Both closures give the same.

An infection from a third party starts a link's chain with one end infected. Until neither end is,
the chain brings about infections of both ends, and each of those starts the end's other links.
"""

import math

import numpy as np
from scipy import sparse

from netspread.model.model import Model, rules_of
from netspread.model.rules import Rules
from netspread.model.structure import reachable, roles, susceptible_state
from netspread.theory.cavity.generations import Generations, growth_rate, slowest_decay
from netspread.theory.cavity.links import Links
from netspread.theory.contract import Indicators, Invasion, Problem
from netspread.theory.mean_field.chains import long_run, sojourn_times, spontaneous_rates
from netspread.theory.mean_field.pushes import pushes
from netspread.theory.pairs.chain import chunks, pair_rates


def why_not_linear(rules: Rules) -> str | None:
    """The closure divides by the chance of the state acted on, which must not vanish."""
    uninfected, infected = roles(rules, susceptible_state(rules))
    for push in pushes(rules, False):
        if push.before not in uninfected or push.partner not in infected:
            return (
                "its threshold needs every contact to be an infected node acting on an "
                f"uninfected one, and '{push.contact.written}' is not"
            )
    return None


def pair_invasion(problem: Problem) -> Invasion:
    links = Links(problem.net, problem.initial.immune)
    generations = Generations(links.cavity)

    def margin(model: Model) -> float:
        early = _Early(rules_of(model), links, generations)
        return math.inf if early.imported else early.number() - 1

    def indicators(model: Model) -> Indicators:
        early = _Early(rules_of(model), links, generations)
        return Indicators() if early.imported else Indicators(early.number(), early.growth_rate())

    return Invasion(margin, indicators, "R₀ − 1")


class _Early:
    def __init__(self, rules: Rules, links: Links, generations: Generations) -> None:
        self._rules, self._links, self._generations = rules, links, generations
        self._alone, susceptible = spontaneous_rates(rules), susceptible_state(rules)
        self._infected = sorted(roles(rules, susceptible).infected)
        moves = {(int(a), int(b)) for a, b in np.argwhere(self._alone)}
        self.imported = not reachable([susceptible], moves).isdisjoint(self._infected)
        self._free = long_run(self._alone)[susceptible]
        self._births = [c for c in rules.contacts if c.target_after in self._infected]
        self._kinds = sorted({contact.target_after for contact in self._births})
        net = links.net
        self._alike = not (net.weighted or net.directed or any(c.picker for c in rules.contacts))

    def number(self, discount: float = 0.0) -> float:
        """The reproduction number, with an infection after a time t counted as exp(−discount t)."""
        n_links = len(self._links)
        if not (n_links and self._kinds):
            return 0.0
        parts = chunks(self._rules, 1 if self._alike else n_links)
        gains = np.concatenate([self._gains(part, discount) for part in parts], axis=2)
        if np.isinf(gains).any():
            return math.inf
        gains = np.broadcast_to(gains, (*gains.shape[:2], n_links, 2, 2))
        places = np.arange(n_links + 1)
        blocks = [[sparse.bsr_array((x.copy(), places[:-1], places)) for x in row] for row in gains]
        return self._generations.radius(sparse.block_array(blocks, format="csr"))

    def growth_rate(self) -> float:
        rows = self._alone[self._infected]
        exits = np.delete(rows, self._infected, axis=1).sum(axis=1)
        scale = max(contact.rate for contact in self._rules.contacts) or 1.0
        return growth_rate(self.number, slowest_decay(rows[:, self._infected], exits), scale)

    def _gains(self, part: slice, discount: float) -> np.ndarray:
        """New kind × first kind × link × side infected × side opposite the first case."""
        n, kinds = len(self._free), self._kinds
        sick = np.isin(np.arange(n), self._infected)
        live = (sick[:, None] | sick).ravel()
        rates = pair_rates(self._rules, self._links, part)[live]
        inner = sojourn_times(rates[:, live], rates[:, ~live].sum(axis=1) + discount)
        gains = np.zeros((len(kinds), len(kinds), rates.shape[-1], 2, 2))
        if not inner.min() >= 0:
            # The discount is below the rate at which the chain itself dies away.
            return gains + math.inf
        for first, kind in enumerate(kinds):
            start = np.outer(self._free, np.arange(n) == kind)
            for opposite, shares in enumerate((start, start.T)):
                times = np.zeros((n * n, rates.shape[-1]))
                times[live] = np.tensordot(shares.ravel()[live], inner, 1)
                times = times.reshape(n, n, -1)
                for c in self._births:
                    spent = np.column_stack([times[c.target, c.source], times[c.source, c.target]])
                    flows = c.rate * self._links.factors(c)[part] * spent
                    gains[kinds.index(c.target_after), first, :, :, opposite] += flows
        return gains
