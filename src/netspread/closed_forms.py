"""Mean-field results that have a formula, in continuous time."""

from netspread.theory.closed.power_laws import (
    critical_exponent,
    power_law_sir,
    power_law_sis,
    power_law_threshold,
)
from netspread.theory.closed.well_mixed import logistic, sir_final_size, sir_peak
from netspread.theory.waiting.disease import mean_attempts, transmissibility

__all__ = [
    "critical_exponent",
    "logistic",
    "mean_attempts",
    "power_law_sir",
    "power_law_sis",
    "power_law_threshold",
    "sir_final_size",
    "sir_peak",
    "transmissibility",
]
