"""Laws of waiting times, as immutable data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

from netspread.errors import NetspreadError

SAMPLES = "samples"


@dataclass(frozen=True)
class Law:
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
        if self.family in ("gamma", "erlang"):
            return self.argument("loc") + self.argument("a") * self.scale
        return float(self.distribution().mean())

    def distribution(self) -> Any:
        """The frozen SciPy distribution of a law that is not samples."""
        from scipy import stats

        family = stats.gamma if self.family == "erlang" else getattr(stats, self.family)
        return family(**dict(self.arguments))

    def __gt__(self, other: Any) -> bool:
        if isinstance(other, Law):
            return self.mean_time < other.mean_time
        return True if other == 0 else self._refuse()

    def _refuse(self, *_: Any) -> NoReturn:
        raise not_a_rate()

    __array_ufunc__ = None
    __float__ = __neg__ = __abs__ = __pow__ = __rpow__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = _refuse
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse


def not_a_rate() -> NetspreadError:
    return NetspreadError(
        "This needs rates, and the model has a waiting time ('~'). simulate, final_size, "
        "quasi_stationary and thresholds by simulation take any law; methods(model, net) lists "
        "the theories that do."
    )
