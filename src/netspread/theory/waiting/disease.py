"""The models whose waiting times may follow any law in a theory: one contact, and no forks."""

import math
from collections import Counter

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.laws import Law
from netspread.model.model import Model, rules_of
from netspread.model.rules import Contact, Rules, Spontaneous, law_of, wait_of
from netspread.model.structure import reachable
from netspread.theory.waiting.attempts import chance_of_attempt, expected_attempts


def why_not_simple(rules: Rules) -> str | None:
    """SI, SIS, SIR, SEIR, SIRS and their like are simple."""
    if len(rules.contacts) != 1:
        return "exactly one contact"
    (contact,) = rules.contacts
    if contact.source != contact.source_after or contact.source == contact.target:
        return "a contact in which one node infects another and stays as it is"
    exits = Counter(rule.before for rule in rules.spontaneous)
    if exits[contact.target] or max(exits.values(), default=0) > 1:
        return (
            f"one way out of each state, and only infection out of {rules.states[contact.target]}"
        )
    moves = {(rule.before, rule.after) for rule in rules.spontaneous}
    afterwards = reachable((new for old, new in moves if old == contact.source), moves)
    if contact.source not in reachable([contact.target_after], moves) - afterwards:
        return "each infection to lead to exactly one infectious period"
    return None


class Disease:
    """A simple model.

    Attributes:
        gap, period: The laws of the time between attempts, and of being infectious. None is never.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._rules = model, rules_of(model)
        if model.clock != "continuous":
            raise NetspreadError("This formula needs a model in continuous time.")
        if needs := why_not_simple(self._rules):
            raise NetspreadError(f"This formula needs {needs}, as in SIS, SIR or SEIR.")
        (self.contact,) = self._rules.contacts
        ending = (rule for rule in self._rules.spontaneous if rule.before == self.contact.source)
        self.gap, self.period = _wait(self.contact), next(map(_wait, ending), None)

    def carriers(self) -> list[int]:
        """The states that have their infectious period ahead of them."""
        backwards = {(r.after, r.before) for r in self._rules.spontaneous if r.rate > 0}
        return sorted(reachable([self.contact.source], backwards))

    def transmissibility(self, factors: np.ndarray) -> np.ndarray:
        if self.gap is None or self.period is None:
            return (factors > 0) * float(self.gap is not None)
        return chance_of_attempt(self.gap, self.period, factors)

    def mean_attempts(self) -> float:
        if self.gap is None or self.period is None:
            return 0.0 if self.gap is None else math.inf
        return expected_attempts(self.gap, self.period)

    def mean_rates(self) -> np.ndarray:
        """Before × after: one over each mean stay. However long it is on average, a stay ends."""
        rates = np.zeros((len(self._rules.states),) * 2)
        for rule in self._rules.spontaneous:
            rates[rule.before, rule.after] = _mean_rate(rule) or float(rule.rate > 0)
        return rates

    def markov_twin(self) -> Model:
        """The model with rates that has the same mean stays and the same mean attempts."""
        rates = {rule.written: _mean_rate(rule) for rule in self._rules.spontaneous}
        rates[self.contact.written] = _mean_rate(self.contact)
        if self.period is not None and math.isfinite(self.period.mean_time):
            rates[self.contact.written] = self.mean_attempts() / self.period.mean_time
        lines = (t.rewritten(t.before, t.after, repr(rates[t])) for t in self._model.transitions)
        return Model("\n".join(lines))


def _wait(rule: Spontaneous | Contact) -> Law | None:
    return wait_of(rule) if rule.rate > 0 else None


def _mean_rate(rule: Spontaneous | Contact) -> float:
    return 1 / law.mean_time if (law := law_of(rule)) else rule.rate


def mean_attempts(model: Model) -> float:
    """E[M]: the mean number of attempts along an edge of weight 1 in one infectious period.

    In mean-field theory it takes the place of β/μ, so that SIS spreads if it passes 1/Λ.

    >>> import netspread as ns
    >>> sis = ns.Model("S + I -> I + I ~ weibull(mean=1, shape=2); I -> S : 1")
    >>> round(ns.closed_forms.mean_attempts(sis), 7)
    0.7117279
    """
    return _unshared(model).mean_attempts()


def transmissibility(model: Model) -> float:
    """T: the chance of any attempt along an edge of weight 1 in one infectious period.

    >>> import netspread as ns
    >>> sir = ns.Model("S + I -> I + I : 1; I -> R ~ erlang(mean=1, stages=2)")
    >>> round(ns.closed_forms.transmissibility(sir), 6)  # 1 − (1 + 1/2)⁻²
    0.555556
    """
    return float(_unshared(model).transmissibility(np.ones(1))[0])


def _unshared(model: Model) -> Disease:
    disease = Disease(model)
    if disease.contact.picker:
        raise NetspreadError("With 'per' this differs from edge to edge. Leave the 'per' out.")
    return disease
