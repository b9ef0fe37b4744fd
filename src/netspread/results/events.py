"""The record of every transition in a simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# Nodes and states are positions; a cause of -1 means that the change was spontaneous.
EVENT = np.dtype(
    [
        ("time", np.float64),
        ("run", np.int64),
        ("node", np.int32),
        ("cause", np.int32),
        ("before", np.uint8),
        ("after", np.uint8),
    ],
    align=True,
)
# A node that a run drew for its start.
DRAWN = np.dtype([("node", np.int32), ("state", np.uint8)], align=True)


def event_table(log: np.ndarray, labels: np.ndarray, states: tuple[str, ...]) -> pd.DataFrame:
    """The log in the user's own labels and state names."""
    import pandas as pd

    kind = object if labels.dtype == object else "Int64"
    cause = pd.Series(labels[log["cause"]], dtype=kind)
    cause[log["cause"] < 0] = None
    return pd.DataFrame(
        {
            "run": log["run"],
            "time": log["time"],
            "node": pd.Series(labels[log["node"]], dtype=labels.dtype),
            "before": pd.Categorical.from_codes(log["before"], list(states)),
            "after": pd.Categorical.from_codes(log["after"], list(states)),
            "cause": cause,
        }
    )
