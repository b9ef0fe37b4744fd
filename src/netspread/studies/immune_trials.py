"""One model on one network with some nodes immune, measured by simulation and by theory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number
from netspread.model.model import Model, rules_of
from netspread.model.rules import law_of, opened
from netspread.model.structure import must_stop, reachable, roles, susceptible_state
from netspread.network.graph import Network
from netspread.results.immunization import nodes_in
from netspread.scenario.initial import resolve_initial
from netspread.scenario.rates import node_factors
from netspread.scenario.times import output_times
from netspread.simulation.final_size import final_size
from netspread.simulation.simulate import simulate
from netspread.studies.threshold import linearised
from netspread.theory.steady import steady_state

_SEEDED = 0.01
# The default t_max, in mean stays in the state that is left most slowly.
_STAYS = 100
_SAMPLES = 21
# Runs behind one verdict on extinction: odd, so that there is a majority.
_VERDICT_RUNS = 3
# Single cases behind one verdict on outbreaks, in units of N^(1/3): about one in that many
# reaches the sizes that decide the mean.
_VERDICT_CASES = 30


def spreading_margin(
    model: Model, net: Any, method: str, immune: Any, options: Mapping[str, Any]
) -> float:
    """What `threshold` finds the zero of: above 0 exactly where a small infection grows."""
    _, invasion = linearised(model, net, method, immune, options)
    return invasion.margin(model)


def infected_states(model: Model) -> list[int]:
    rules = rules_of(model)
    infected = roles(rules, susceptible_state(rules)).infected
    if not infected:
        raise NetspreadError(
            "Nothing in this model spreads to a susceptible state, so there is nothing to "
            "immunize against. It needs a contact such as 'S + I -> I + I : beta'."
        )
    return sorted(infected)


def measure_of(model: Model) -> str:
    return "final size" if must_stop(rules_of(model)) else "prevalence"


class Trials(ABC):
    """`immune` is always an array of positions that leaves some node out."""

    criterion: str
    t_max: float | None = None

    def __init__(self, model: Model, net: Network, initial: Any, workers: int | None) -> None:
        self.model, self.net = model, net
        self._rules = rules = rules_of(model)
        self._infected = infected_states(model)
        self._susceptible = susceptible_state(rules)
        entries = (c.target_after for c in rules.contacts if c.target_after in self._infected)
        self._entry = model.states[next(entries, self._infected[0])]
        self._start = resolve_initial(
            model.states, net, self._usual_start() if initial is None else initial
        )
        self._amounts = self._start.whole_amounts()
        self._running: dict[str, Any] = {"workers": workers, "progress": False}

    @abstractmethod
    def simulated(self, immune: np.ndarray, runs: int, seed: int) -> np.ndarray:
        """The measure in each run."""

    @abstractmethod
    def contained(self, immune: np.ndarray, seed: int) -> bool:
        """Whether `criterion` holds in a fresh sample of runs."""

    @abstractmethod
    def predicted(self, immune: np.ndarray, method: str, options: Mapping[str, Any]) -> float:
        """The measure by a theory."""

    @abstractmethod
    def _usual_start(self) -> dict[str, Any]: ...

    def _scenario(self, immune: np.ndarray) -> dict[str, Any]:
        """``initial`` and ``immune``. Seeds that are immune, or find no room, are dropped."""
        start, states = self._start, self.model.states
        initial: dict[str, Any] = {"rest": states[start.rest]}
        room = self.net.n_nodes - len(immune)
        for state, nodes in start.listed.items():
            initial[states[state]] = self.net.labels_at(np.setdiff1d(nodes, immune))
            room -= len(initial[states[state]])
        for state in np.flatnonzero(self._amounts).tolist():
            if state != start.rest:
                initial[states[state]] = min(int(self._amounts[state]), room)
                room -= initial[states[state]]
        return {"initial": initial, "immune": self.net.labels_at(immune)}


class EndemicTrials(Trials):
    """For a model that can go on for ever: the share infected, late in a run."""

    def __init__(
        self, model: Model, net: Network, initial: Any, workers: int | None, t_max: Any
    ) -> None:
        super().__init__(model, net, initial, workers)
        t_max = self._usual_span() if t_max is None else positive_number("t_max", t_max)
        output_times(self._rules, t_max, None)
        times = np.linspace(t_max / 2, t_max, _SAMPLES)
        self._times = np.unique(np.ceil(times)) if model.clock == "discrete" else times
        self.t_max = t_max
        self.criterion = f"most runs have no infection left at time {t_max:g}"

    def simulated(self, immune: np.ndarray, runs: int, seed: int) -> np.ndarray:
        return self._n_infected(immune, runs, seed).mean(axis=1) / self.net.n_nodes

    def contained(self, immune: np.ndarray, seed: int) -> bool:
        return np.median(self._n_infected(immune, _VERDICT_RUNS, seed)[:, -1]) == 0

    def predicted(self, immune: np.ndarray, method: str, options: Mapping[str, Any]) -> float:
        end = steady_state(self.model, self.net, method=method, **self._scenario(immune), **options)
        return end.counts[0, self._infected].sum() / self.net.n_nodes

    def _n_infected(self, immune: np.ndarray, runs: int, seed: int) -> np.ndarray:
        settings = self._scenario(immune) | self._running
        result = simulate(self.model, self.net, times=self._times, runs=runs, seed=seed, **settings)
        return result.counts[..., self._infected].sum(axis=-1)

    def _usual_start(self) -> dict[str, Any]:
        return {self._entry: "rest"}

    def _usual_span(self) -> float:
        leaving = np.zeros(len(self.model.states))
        for rule in opened(self._rules).spontaneous:
            law, factors = law_of(rule), node_factors(rule, self.net)
            slowest = 1.0 if factors is None else min(factors[factors > 0], default=0.0)
            leaving[rule.before] += slowest * (1 / law.mean_time if law else rule.rate)
        if not leaving[self._infected].any():
            raise NetspreadError(
                "No infected node recovers by itself in this model, so it has no time scale. Say "
                "how long to run with t_max (--t-max)."
            )
        span = _STAYS / leaving[leaving > 0].min()
        return float(math.ceil(span) if self.model.clock == "discrete" else span)


class OutbreakTrials(Trials):
    """For a model that must stop: the share ever infected."""

    def __init__(self, model: Model, net: Network, initial: Any, workers: int | None) -> None:
        super().__init__(model, net, initial, workers)
        # The mean size of an outbreak at the threshold of a random network grows like this.
        self._critical_size = float(np.cbrt(net.n_nodes))
        self.criterion = (
            f"one random case leads on average to at most N^(1/3) = {self._critical_size:.3g} "
            "cases, itself included"
        )

    def simulated(self, immune: np.ndarray, runs: int, seed: int) -> np.ndarray:
        settings = self._scenario(immune) | self._running
        return final_size(self.model, self.net, runs=runs, seed=seed, **settings) / self.net.n_nodes

    def contained(self, immune: np.ndarray, seed: int) -> bool:
        initial = {self._entry: 1, "rest": self.model.states[self._susceptible]}
        settings: dict[str, Any] = {"initial": initial, "immune": self.net.labels_at(immune)}
        settings |= self._running
        runs = math.ceil(_VERDICT_CASES * self._critical_size)
        allowed = runs * self._critical_size
        # Far above the threshold a few runs, each of them long, already use up the allowance.
        for part, size in enumerate((_VERDICT_CASES, runs - _VERDICT_CASES)):
            if size and allowed >= 0:
                sizes = final_size(self.model, self.net, runs=size, seed=seed + part, **settings)
                allowed -= sizes.sum()
        return allowed >= 0

    def predicted(self, immune: np.ndarray, method: str, options: Mapping[str, Any]) -> float:
        """NaN if the final states do not tell who was infected."""
        moves = set(self._rules.moves())
        later = reachable(self._infected, moves).difference(self._infected)
        marked = later.union(self._infected)
        scenario = self._scenario(immune)
        start = resolve_initial(self.model.states, self.net, **scenario)
        unearned = start.expected_counts()[sorted(later)].sum()
        bypassed = any(before not in marked and after in later for before, after in moves)
        relapses = any(before in later and after not in later for before, after in moves)
        if bypassed or (unearned and relapses):
            return math.nan
        end = steady_state(self.model, self.net, method=method, **scenario, **options)
        return max(0.0, end.counts[0, sorted(marked)].sum() - unearned) / self.net.n_nodes

    def _usual_start(self) -> dict[str, Any]:
        seeds = max(1, nodes_in(_SEEDED, self.net.n_nodes))
        return {self._entry: seeds, "rest": self.model.states[self._susceptible]}
