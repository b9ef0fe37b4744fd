"""The first argument of a closed form, which is a number or an array of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netspread.errors import NetspreadError


def for_each(
    formula: Callable[[float], float], name: str, given: Any, endless: bool = False
) -> Any:
    """A float for a number, and an array for an array. `endless` allows infinity."""
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise NetspreadError(f"{name} must be a number or an array of numbers.")
    if (bad := values[~(values >= 0) | (np.isinf(values) & (not endless))]).size:
        finite = "" if endless else "finite and "
        raise NetspreadError(f"{name} must be {finite}at least 0, not {bad[0]:g}.")
    results = np.array([formula(float(value)) for value in values.flat]).reshape(values.shape)
    return results if results.ndim else float(results)
