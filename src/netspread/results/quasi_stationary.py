"""The level that an infection holds for as long as it survives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netspread.results.steady import SteadyState
from netspread.runtime.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuasiStationary(SteadyState):
    """A steady state given survival. Below, ρ is the infected share of all N nodes.

    Attributes:
        distribution: The probability of each number of infected nodes, from 0 to N.
        decay_rate: The rate of extinction from this state; 1 over its mean lifetime.
        prevalence_stderr, susceptibility_stderr, chi_N_stderr, decay_rate_stderr: Standard
            errors, which are 0 for an exact result.
        relaxed: False if the start may still show in the averages.
    """

    distribution: np.ndarray
    decay_rate: float
    prevalence_stderr: float = 0.0
    susceptibility_stderr: float = 0.0
    chi_N_stderr: float = 0.0
    decay_rate_stderr: float = 0.0
    relaxed: bool = True

    @property
    def prevalence(self) -> float:
        """⟨ρ⟩, over all infected states, latent ones too."""
        return float(self.distribution @ self._shares())

    @property
    def chi_N(self) -> float:
        """χ_N = N(⟨ρ²⟩ − ⟨ρ⟩²)."""
        return self.n_nodes * float(self.distribution @ (self._shares() - self.prevalence) ** 2)

    @property
    def susceptibility(self) -> float:
        """χ = χ_N / ⟨ρ⟩, whose peak marks the threshold of a finite network."""
        return self.chi_N / self.prevalence

    def summary(self) -> str:
        """The shares and the measures of the infection, in words."""
        measures = {
            "prevalence": (self.prevalence, self.prevalence_stderr),
            "susceptibility": (self.susceptibility, self.susceptibility_stderr),
            "decay rate": (self.decay_rate, self.decay_rate_stderr),
        }
        listed = ", ".join(
            f"{name} {value:.4g}" + (f" ± {error:.2g}" if error > 0 else "")
            for name, (value, error) in measures.items()
        )
        shares, *notes = super().summary().splitlines()
        return "\n".join([shares, f"Given survival: {listed}", *notes])

    def plot(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw `distribution`, on `ax` if given, and save to `path` if given."""
        from netspread.plots.extinction import plot_distribution

        return plot_distribution(self, path, ax)

    def __repr__(self) -> str:
        return f"<QuasiStationary: {self.summary()}>"

    def _shares(self) -> np.ndarray:
        return np.arange(len(self.distribution)) / self.n_nodes
