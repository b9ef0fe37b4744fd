"""The one rule by which every measured number is set against the reported one."""

import math
from typing import NamedTuple

ERRORS = 3
ALLOWANCE = 0.1
_ROUNDING = 1e-9
RULE = f"""\
- `= x` is an exact result. It agrees within {ERRORS} standard errors.
- `≈ x` is a limit, a mean-field law or a published fit. It agrees within {ERRORS} standard errors
  plus {ALLOWANCE:.0%} of x.
- Either is unresolved, and not counted as agreeing, if those {ERRORS} errors pass half of x.
- `< x` and `> x` agree or disagree if the value is over {ERRORS} errors from x, and are otherwise
  unresolved.
- A number with nothing reported beside it is there to explain the others."""


class Finding(NamedTuple):
    what: str
    value: float
    stderr: float
    relation: str = ""
    reported: float | None = None

    @property
    def verdict(self) -> str:
        """``"agrees"``, ``"disagrees"`` or ``"unresolved"``; empty if nothing was reported."""
        if self.reported is None:
            return ""
        gap, noise, scale = self.value - self.reported, ERRORS * self.stderr, abs(self.reported)
        if not math.isfinite(gap + noise):
            return "unresolved"
        if self.relation in ("<", ">"):
            if noise and abs(gap) <= noise:
                return "unresolved"
            return "agrees" if (gap < 0 if self.relation == "<" else gap > 0) else "disagrees"
        if abs(gap) > noise + scale * {"=": _ROUNDING, "≈": ALLOWANCE}[self.relation]:
            return "disagrees"
        return "unresolved" if noise > scale / 2 else "agrees"

    def cells(self) -> list[str]:
        """What, measured, reported and verdict, for a table."""
        sharp = self.stderr <= _ROUNDING * abs(self.value)
        measured = f"{self.value:.4g}" + ("" if sharp else f" ± {self.stderr:.2g}")
        reported = "" if self.reported is None else f"{self.relation} {self.reported:.4g}"
        return [self.what, measured, reported, self.verdict]


def overall(findings: list[Finding]) -> str:
    """An experiment agrees only if all of its findings do."""
    verdicts = {finding.verdict for finding in findings}
    return next((word for word in ("disagrees", "unresolved") if word in verdicts), "agrees")
