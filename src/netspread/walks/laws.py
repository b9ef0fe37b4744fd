"""The results of `propagator` and `first_passage`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netspread.results.saving import Axes, Savable
from netspread.runtime.files import PathLike
from netspread.walks.record import Classes, Record

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Propagator(Record, Savable):
    """Where a walker is at each of `times`.

    Attributes:
        probabilities: Time × node, in the order of `labels`.
        degrees: The degree of each node.
    """

    probabilities: np.ndarray
    degrees: np.ndarray

    @property
    def labels(self) -> np.ndarray:
        return self.network.labels

    @property
    def degree_values(self) -> np.ndarray:
        """The degree of each column of `by_degree`."""
        return np.unique(self.degrees)

    def by_degree(self) -> np.ndarray:
        """The mean chance to be on one given node of each degree: time × `degree_values`."""
        classes = Classes.of(self.degrees)
        return self.probabilities @ classes.membership() / classes.sizes

    def summary(self) -> str:
        """The likeliest node at the last time, in words."""
        last = self.probabilities[-1]
        return (
            f"At step {self.times[-1]:,} the walker is on one of {np.count_nonzero(last):,} "
            f"nodes; the likeliest is {self.labels[last.argmax()]}, with chance {last.max():.4g}."
        )

    def to_pandas(self) -> pd.DataFrame:
        """A row for each time and a column for each node."""
        import pandas as pd

        return pd.DataFrame(self.probabilities, pd.Index(self.times, name="time"), self.labels)

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw the likeliest nodes' chances against time, and save to `path` if given."""
        from netspread.plots.walks import plot_propagator

        return plot_propagator(self, path, ax)

    def _axes(self) -> Axes:
        return {"times": "time", "probabilities": ("time", "node"), "degrees": ("node",)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FirstPassage(Record, Savable):
    """When a walker first stands on its target, counting from step 1.

    Attributes:
        probability: The chance that it is at exactly each of `times`.
        survival: The chance that it is later, or never. Use this where `times` skips steps.
    """

    probability: np.ndarray
    survival: np.ndarray

    def summary(self) -> str:
        """The chance to have arrived by the last time, in words."""
        arrived = max(0.0, 1 - self.survival[-1])
        return f"By step {self.times[-1]:,} the walker has arrived with chance {arrived:.4g}."

    def to_pandas(self) -> pd.DataFrame:
        """`probability` and `survival` by time."""
        import pandas as pd

        columns = {"probability": self.probability, "survival": self.survival}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw both against time, on `ax` if given, and save to `path` if given."""
        from netspread.plots.walks import plot_first_passage

        return plot_first_passage(self, path, ax)

    def _axes(self) -> Axes:
        return {"times": "time", "probability": ("time",), "survival": ("time",)}
