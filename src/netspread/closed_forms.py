"""Mean-field results that have a formula, in continuous time."""

from netspread.theory.closed.power_laws import (
    critical_exponent,
    power_law_sir,
    power_law_sis,
    power_law_threshold,
)
from netspread.theory.closed.well_mixed import logistic, sir_final_size, sir_peak

__all__ = [
    "critical_exponent",
    "logistic",
    "power_law_sir",
    "power_law_sis",
    "power_law_threshold",
    "sir_final_size",
    "sir_peak",
]
