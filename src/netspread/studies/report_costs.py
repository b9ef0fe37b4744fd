"""What the parts of a report will cost, counted from the model and the network before they run.

The unit is roughly a second of one core. No clock is ever read, so that a seed fixes the page.
"""

import math
from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.model import Model, rules_of
from netspread.model.rules import Timed, law_of, opened
from netspread.model.structure import must_stop
from netspread.network.graph import Network
from netspread.scenario.rates import own_factors
from netspread.theory.levels import Task, survey

# One tick of a node's or an arc's clock, and one visit by an engine that keeps lists or a queue.
_TICK, _VISIT = 6e-9, 4e-8
# For each solution, and for each unit of its level's own cost.
_THEORY = {"course": (0.02, 1.2e-5), "threshold": (0.005, 4e-6), "steady": (0.003, 1.5e-6)}
# Only a simple contagion has a short way to its steady state; others are followed until they rest.
_TO_REST = 0.2, 1e-4


class Costs:
    """The costs of one model on one network.

    Attributes:
        size: The nodes and arcs together.
        stops: Whether the model must stop.
        time_scale: The longest mean stay in a state that is left by itself; failing that, the
            time between one node's contacts.
    """

    def __init__(self, model: Model, net: Network) -> None:
        self._model, self._net, rules = model, net, opened(rules_of(model))
        self.size, self.stops = net.n_nodes + int(net.degrees.sum()), must_stop(rules)
        leaving, contacts = np.zeros(len(model.states)), 0.0
        try:
            for rule in rules.spontaneous:
                leaving[rule.before] += _pace(rule, net)
            for contact in rules.contacts:
                contacts += _pace(contact, net) * (1 if contact.picker else net.strengths.mean())
            self._quick = model.clock == "continuous" and not isinstance(rules, Timed)
        except NetspreadError:  # the rates depend on the neighbours
            leaving[:], contacts, self._quick = 1.0, self.size / net.n_nodes, False
        self._ticks = net.n_nodes * float(leaving.max() + contacts)
        self.time_scale = 1 / float(min(leaving[leaving > 0], default=contacts or 1.0))

    def run(self, t_max: float) -> float:
        """One simulated run, at its busiest."""
        if self._model.clock == "discrete":
            cost = _TICK * self.size * t_max
        else:
            cost = (_TICK if self._quick else _VISIT) * self._ticks * t_max
        if self.stops:
            cost = min(cost, _VISIT * self.size * len(self._model.states) / 3)
        return cost + _TICK * self._net.n_nodes

    def runs(self, t_max: float, budget: float, most: int) -> int:
        """How many the budget pays for, to one significant digit; it may be none."""
        count = int(min(budget / self.run(t_max), most))
        return int(round_down(count)) if count else 0

    def theories(
        self, task: Task, budget: float, repeats: float = 1
    ) -> tuple[list[str], dict[str, str]]:
        """Those that fit the budget together, from crude to fine, and why the others are out."""
        usable, left_out = survey(self._model, self._net, task)
        for name in sorted(usable, key=lambda name: self.theory(name, task)):
            budget -= self.theory(name, task) * repeats
            if budget < 0:
                left_out[name] = "it would take too long at this effort"
        return [name for name in usable if name not in left_out], left_out

    def theory(self, name: str, task: Task) -> float:
        level = survey(self._model, self._net, task)[0][name]
        followed = task == "steady" and not _is_simple_contagion(self._model)
        once, each = _TO_REST if followed else _THEORY[task]
        return once + each * min(level.cost(self._model, self._net), 1e100)


def round_down(value: float) -> float:
    """To one significant digit."""
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.floor(value / unit + 1e-9) * unit:.1g}")


def _is_simple_contagion(model: Model) -> bool:
    """Whether all contacts infect one state in one way, and nothing else moves a node from it."""
    rules = rules_of(model)
    try:
        kinds = {(c.target, c.target_after, c.source == c.source_after) for c in rules.contacts}
    except NetspreadError:
        return False
    if len(kinds) != 1:
        return False
    ((susceptible, _, one_sided),) = kinds
    return one_sided and all(rule.before != susceptible for rule in rules.spontaneous)


def _pace(rule: Any, net: Network) -> float:
    law = law_of(rule)
    usual = math.prod(float(f.mean()) for f in own_factors(rule, net) if f is not None)
    return usual * (float(rule.rate) if law is None else 1 / max(law.mean_time, 1e-12))
