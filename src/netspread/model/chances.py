"""A model in discrete time, whose numbers are probabilities per step.

What a step means is set out in docs/discrete-time.md.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from netspread.model.rules import Contact, Rules, Spontaneous

Rule = Spontaneous | Contact


@dataclass(frozen=True)
class Chances(Rules):
    """Rules in which each `rate` is a probability per step."""

    def alternatives(self) -> list[list[Rule]]:
        """The rules in groups that exclude each other, so that their probabilities add."""
        groups: dict[tuple, list[Rule]] = {}
        rules: list[Rule] = [*self.spontaneous, *self.contacts]
        for rule in rules:
            groups.setdefault(occasion(rule), []).append(rule)
        return list(groups.values())


def occasion(rule: Rule) -> tuple:
    """What a rule needs: a node in some state, an arc between two, or one picking the other."""
    if isinstance(rule, Spontaneous):
        return "alone", rule.before
    if rule.picker == "target":
        return "pick", rule.target, rule.source
    return "pick" if rule.picker else "arc", rule.source, rule.target


def total_chance(rules: Iterable[Rule]) -> float:
    """The sum for some alternatives. Within rounding of 1 it is exactly 1."""
    total = math.fsum(rule.rate for rule in rules)
    return 1.0 if abs(total - 1) < 1e-15 else total
