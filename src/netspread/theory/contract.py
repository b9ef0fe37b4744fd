"""What a level of theory is given and what it returns. The guide is in `theory.levels`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.model.rules import Rules
from netspread.results.outcome import Breakdown
from netspread.scenario.initial import Initial

if TYPE_CHECKING:
    from netspread.theory.printing import Equations

Input = Literal["network", "annealed", "distribution", "continuous"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A checked request.

    Attributes:
        net: A `Network`, or a `DegreeDistribution` if the level takes one.
        initial: For a threshold, every node that is not immune is susceptible.
        options: A value for each of the level's options.
        vanishing_seed: The user gave no start, and `initial` holds a tiny infected share. A
            level that can take the limit of no seed at all should.
        record: ``"nodes"`` if each node's probabilities must be kept, however many.
        resume: The `Solution.state` of an earlier stretch, to start from in place of `initial`.
    """

    model: Model
    net: Any
    initial: Initial
    options: Mapping[str, Any]
    vanishing_seed: bool = False
    record: str | None = None
    resume: Any = None

    @property
    def rules(self) -> Rules:
        return rules_of(self.model)


@dataclass(frozen=True, eq=False)
class Solution:
    """Expected `counts`, [time ×] state, which are shares on a degree distribution."""

    counts: np.ndarray
    times: np.ndarray | None = None
    breakdown: Breakdown | None = None
    notes: tuple[str, ...] = ()
    state: Any = None


class Indicators(NamedTuple):
    """How an infection starts out. None where the level does not define one."""

    R0: float | None = None
    growth_rate: float | None = None
    outbreak_probability: float | None = None


class Invasion(NamedTuple):
    """The infection-free state of one network, as a function of the model's parameters.

    Attributes:
        margin: Above 0 exactly where a small infection grows, and continuous where finite.
        indicators: Called once, for the model as the user gave it.
        margin_name: What `margin` is, for the axis of a plot.
    """

    margin: Callable[[Model], float]
    indicators: Callable[[Model], Indicators]
    margin_name: str = "early growth rate"


@dataclass(frozen=True, kw_only=True)
class Level:
    """One theory, for one clock and some kinds of input."""

    name: str
    assumes: str
    rank: int
    cost: Callable[[Model, Any], float]
    clock: str = "continuous"
    inputs: tuple[Input, ...] = ("network",)
    options: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    refusal: Callable[[Model, Any], str | None] = lambda model, net: None
    course: Callable[[Problem, np.ndarray | None], Solution] | None = None
    steady: Callable[[Problem], Solution] | None = None
    threshold: Callable[[Problem], Invasion] | None = None
    equations: Callable[[Model, Mapping[str, Any]], Equations] | None = None
