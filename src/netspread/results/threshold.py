"""The value of a parameter at which an infection starts to spread."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from netspread._version import __version__
from netspread.model.model import Model
from netspread.runtime.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve(NamedTuple):
    """What a threshold was read from: `heights`, called `name`, at `values` of the parameter."""

    name: str
    values: np.ndarray
    heights: np.ndarray
    errors: np.ndarray | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Threshold:
    """Where a small infection changes from dying out to growing, as one parameter is varied.

    Attributes:
        value: The critical value of `vary`. Where there is none it is the limit: an infection
            rate has 0 if the infection always spreads and ``inf`` if it never does, a recovery
            rate the reverse, and a parameter with no clear direction NaN.
        stderr: The standard error of `value`; 0 for a theory.
        spreads: ``"above"`` or ``"below"`` the value; without a threshold, ``"always"`` or
            ``"never"``.
        R0, growth_rate, outbreak_probability: For the model's parameters as given, not at the
            threshold. None where the method does not define one.
        assumption: What the method takes for granted.
    """

    model: Model
    network: Any
    method: str
    vary: str
    value: float
    stderr: float = 0.0
    spreads: Literal["above", "below", "always", "never"] = "above"
    R0: float | None = None
    growth_rate: float | None = None
    outbreak_probability: float | None = None
    assumption: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    version: str = __version__
    _curve: Curve | Callable[[], Curve]

    @property
    def exists(self) -> bool:
        """Whether the infection spreads at some positive values and not at others."""
        return self.spreads in ("above", "below")

    @cached_property
    def curve(self) -> Curve:
        """What `plot` draws. A theory works it out on first use."""
        return self._curve if isinstance(self._curve, Curve) else self._curve()

    def summary(self) -> str:
        """The threshold in words, then how an infection starts at the given parameters."""
        if self.exists:
            error = f" ± {self.stderr:.2g}" if self.stderr else ""
            lines = [f"{self.method}; spreads {self.spreads} {self.vary} = {self.value:.6g}{error}"]
        else:
            lines = [f"{self.method}; no threshold in {self.vary}: it {self.spreads} spreads"]
        early = {
            "R0": self.R0,
            "growth rate": self.growth_rate,
            "outbreak probability": self.outbreak_probability,
        }
        if known := [f"{name} {x:.4g}" for name, x in early.items() if x is not None]:
            given = self.model.parameters[self.vary]
            lines.append(f"At {self.vary} = {given:g}: {', '.join(known)}")
        return "\n".join([*lines, *self.notes])

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw `curve` with the threshold marked, on `ax` if given, and save to `path` if given."""
        from netspread.plots.thresholds import plot_threshold

        return plot_threshold(self, path, ax)

    def __float__(self) -> float:
        return self.value

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_curve": self.curve}

    def __repr__(self) -> str:
        return f"<Threshold: {self.summary()}>"
