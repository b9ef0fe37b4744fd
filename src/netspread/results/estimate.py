"""A number with its standard error."""

from typing import NamedTuple


class Estimate(NamedTuple):
    value: float
    stderr: float

    def __str__(self) -> str:
        return f"{self.value:.5g} ± {self.stderr:.2g}"
