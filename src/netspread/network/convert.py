"""Networks from other libraries' objects."""

from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.graph import Network, from_positions


def as_network(x: Any, weight: bool | str | None = None) -> Network:
    """`x` as a `Network`."""
    if isinstance(x, Network):
        return x
    if not type(x).__module__.startswith("networkx"):
        raise NetspreadError(f"Cannot use a {type(x).__name__} as a network.")
    position = {label: index for index, label in enumerate(x)}
    edges = list(x.edges(data="weight" if weight is True else weight or False))
    ends = np.array([(position[e[0]], position[e[1]]) for e in edges], np.int64).reshape(-1, 2)
    return from_positions(
        ends[:, 0],
        ends[:, 1],
        len(position),
        weights=[edge[2] for edge in edges] if weight else None,
        directed=x.is_directed(),
        labels=list(position),
    )
