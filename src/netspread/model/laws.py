"""Laws of waiting times, as immutable data."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from netspread.errors import NetspreadError

SAMPLES = "samples"
_MOST_ATOMS = 2**20


class NoNumber(ABC):
    """Stands where a rule's rate would, and raises on any arithmetic."""

    @abstractmethod
    def _refusal(self) -> NetspreadError: ...

    def _refuse(self, *_: Any) -> NoReturn:
        raise self._refusal()

    __array_ufunc__ = None
    __float__ = __neg__ = __abs__ = __pow__ = __rpow__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = _refuse
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse


@dataclass(frozen=True)
class Law(NoNumber):
    """A family of `scipy.stats` with its arguments, or equally likely `samples` in rising order.

    A law stands where a rule's rate would. Code that asks only whether the rule can happen
    (``rate > 0``) gets its answer, and of two laws the quicker on average is the greater. Any use
    as a number is refused, so nothing can take a waiting time for a rate.
    """

    family: str
    arguments: tuple[tuple[str, float], ...] = ()
    samples: tuple[float, ...] = ()

    @classmethod
    def of(cls, family: str, **arguments: float) -> Law:
        return cls(family, tuple(arguments.items()))

    def argument(self, name: str, otherwise: float = 0.0) -> float:
        return dict(self.arguments).get(name, otherwise)

    @property
    def scale(self) -> float:
        return self.argument("scale", 1.0)

    @property
    def stages(self) -> int | None:
        """How many exponential stages it is, if it was named as Erlang or exponential."""
        count = {"expon": 1.0, "erlang": self.argument("a")}.get(self.family)
        return int(count) if count and count.is_integer() and not self.argument("loc") else None

    @cached_property
    def mean_time(self) -> float:
        if self.family == SAMPLES:
            return math.fsum(self.samples) / len(self.samples)
        if self.family in ("gamma", "erlang", "expon"):
            return self.argument("loc") + self.argument("a", 1.0) * self.scale
        return float(self.distribution().mean())

    def distribution(self) -> Any:
        """The frozen SciPy distribution of a law that is not samples."""
        from scipy import stats

        family = stats.gamma if self.family == "erlang" else getattr(stats, self.family)
        return family(**dict(self.arguments))

    @cached_property
    def is_discrete(self) -> bool:
        return self.family == SAMPLES or hasattr(self.distribution(), "pmf")

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """A discrete law's rising values and their chances. Less than 1e-15 is left out."""
        if self.family == SAMPLES:
            values, repeats = np.unique(self.samples, return_counts=True)
            return values, repeats / len(self.samples)
        standard = Law(self.family, tuple(a for a in self.arguments if a[0] != "loc"))
        frozen, size = standard.distribution(), 1
        lowest = frozen.support()[0]
        while not frozen.sf(lowest + size - 1) < 1e-15:
            size *= 2
            if size > _MOST_ATOMS:
                raise NetspreadError(
                    f"SciPy's {self.family} takes over {_MOST_ATOMS:,} values here. Pass samples "
                    "from it instead, as in period.rvs(100_000)."
                )
        values = lowest + np.arange(float(size))
        return values + self.argument("loc"), frozen.pmf(values)

    def __gt__(self, other: Any) -> bool:
        if isinstance(other, Law):
            return self.mean_time < other.mean_time
        return True if other == 0 else self._refuse()

    def _refusal(self) -> NetspreadError:
        return not_a_rate()


def not_a_rate() -> NetspreadError:
    return NetspreadError(
        "This needs rates, and the model has a waiting time ('~'). simulate, final_size, "
        "quasi_stationary and thresholds by simulation take any law; methods(model, net) lists "
        "the theories that do."
    )
