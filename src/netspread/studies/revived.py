"""Quasi-stationary averages from revived chains, with errors from the chains' disagreement."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.chances import Chances
from netspread.model.rules import Rules
from netspread.model.structure import susceptible_state
from netspread.network.graph import Network
from netspread.results.estimate import Estimate
from netspread.scenario.initial import resolve_initial
from netspread.simulation.chains import Chains
from netspread.simulation.ensemble import Effort
from netspread.simulation.preparation import make_seeding
from netspread.studies.estimates import jackknife
from netspread.studies.mortality import first_case, mortal_states

# A relaxed chain has wandered over its range this often, and drifts by under so many errors.
_LEAST_CROSSINGS = 5
_MOST_DRIFT = 3.0
# Shorter chains can agree by chance: in transitions, and in samples if any revival needs the pool.
_LEAST_WORK = 200_000
_LEAST_SAMPLES = 512


class Revived:
    """The estimates are for the chains as they stand; `chains.double()` improves them."""

    def __init__(
        self,
        rules: Rules,
        net: Network,
        immune: Any,
        key: np.ndarray,
        effort: Effort,
        by_node: bool = False,
    ) -> None:
        self._infected, self._discrete = mortal_states(rules), isinstance(rules, Chances)
        healthy = {"rest": rules.states[susceptible_state(rules)]}
        n_free = resolve_initial(rules.states, net, healthy, immune).n_free
        if not n_free:
            raise NetspreadError("Every node is immune, so nothing can be infected.")
        # With every node infected, some models are frozen and others recover in one step.
        first = first_case(rules, self._infected)
        fades = any(rule.before == first and rule.rate > 0 for rule in rules.spontaneous)
        seeds = n_free if fades and not self._discrete else (n_free + 1) // 2
        self.start = resolve_initial(
            rules.states, net, {rules.states[first]: seeds, **healthy}, immune
        )
        self.start = replace(self.start, rest=susceptible_state(rules))
        seeding, scouting = make_seeding(self.start, key), None
        if fades and not self._discrete:
            one = resolve_initial(rules.states, net, {rules.states[first]: 1, **healthy}, immune)
            hub = np.where(one.free_mask(), net.degrees, -1).argmax()
            scouting = make_seeding(replace(one, rest=self.start.rest), key)
            scouting = scouting._replace(pool=np.array([hub], np.int64))
        self.chains = Chains(rules, net, self._infected, seeding, effort, scouting, by_node)

    @property
    def size(self) -> Estimate:
        """The mean number infected."""
        return jackknife(lambda count, first, _: first / count, self._moments().sum(axis=0))

    @property
    def variance(self) -> Estimate:
        return jackknife(_variance, self._moments().sum(axis=0))

    @property
    def susceptibility(self) -> Estimate:
        return jackknife(lambda *m: _variance(*m) * m[0] / m[1], self._moments().sum(axis=0))

    @property
    def decay_rate(self) -> Estimate:
        """In discrete time, the chance of extinction at each step."""
        stretches, interval = self.chains.stretches, self.chains.interval
        deaths = sum(stretch.deaths for stretch in stretches)
        samples = np.full_like(deaths, sum(stretch.samples for stretch in stretches))

        def rate(deaths: Any, samples: Any) -> Any:
            hazard = -np.log1p(-deaths / samples) / interval
            return -np.expm1(-hazard) if self._discrete else hazard

        return jackknife(rate, np.column_stack([deaths, samples]))

    @property
    def counts(self) -> np.ndarray:
        """Chain × state, averaged over time."""
        early, late = self.chains.stretches
        return (early.totals + late.totals) / (early.samples + late.samples)

    @property
    def relaxed(self) -> bool:
        """Whether the chains agree with each other, and their late parts with their early ones."""
        last = self.chains.stretches[-1]
        if self.chains.changes < _LEAST_WORK or (
            last.deaths.any() and last.samples < _LEAST_SAMPLES
        ):
            return False
        early, late = moments = self._moments()
        drifts = late[:, 1] / late[:, 0] - early[:, 1] / early[:, 0]
        steady = abs(drifts.mean()) <= _MOST_DRIFT * drifts.std(ddof=1) / math.sqrt(len(drifts))
        count, first, _ = moments.sum(axis=0).T
        mixed = _LEAST_CROSSINGS * (first / count).var(ddof=1) <= self.variance.value
        return bool(steady and mixed)

    def distribution(self) -> np.ndarray:
        """Of the number infected, from 0 to N."""
        samples = np.zeros(self.start.n_nodes + 1)
        for stretch in self.chains.stretches:
            samples[stretch.lowest :][: stretch.histograms.shape[1]] += stretch.histograms.sum(0)
        return samples / samples.sum()

    def by_node(self) -> np.ndarray:
        """Node × state."""
        early, late = self.chains.stretches
        shares = (early.tally + late.tally) / (early.tallied + late.tallied)
        shares[:, self.start.rest] = self.start.free_mask() - shares.sum(axis=1)
        return shares

    def _moments(self) -> np.ndarray:
        """Stretch × chain × the sums of 1, n and n²."""
        return np.array(
            [
                (s.histograms[:, None] * _powers(s.lowest, s.histograms.shape[1])).sum(axis=2)
                for s in self.chains.stretches
            ]
        )


def _powers(lowest: int, width: int) -> np.ndarray:
    return np.arange(lowest, lowest + width, dtype=np.float64) ** np.arange(3)[:, None]


def _variance(count: Any, first: Any, second: Any) -> Any:
    return np.maximum(second / count - (first / count) ** 2, 0.0)
