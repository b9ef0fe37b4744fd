"""What the results of walks share: their provenance, and nodes grouped by degree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netspread._version import __version__
from netspread.network.graph import Network
from netspread.walks.hops import Hop, hop_name
from netspread.walks.steps import positions


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Numbers at whole steps, with what produced them.

    Attributes:
        network: Where the walk took place.
        times: The steps that are reported.
        settings: The other arguments that repeat the call, such as the seed.
        version: The release of netspread that computed it.
    """

    network: Any
    times: np.ndarray
    settings: Mapping[str, Any] = field(default_factory=dict)
    version: str = __version__

    def summary(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary()}>"


class Classes(NamedTuple):
    """The degrees that occur, the class of each node, and the number of nodes in each class."""

    degrees: np.ndarray
    of_node: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, degrees: np.ndarray) -> "Classes":
        return cls(*np.unique(degrees, return_inverse=True, return_counts=True))

    def membership(self) -> sparse.csr_array:
        """Node × class, with one 1 in each row."""
        size = len(self.of_node)
        return sparse.csr_array((np.ones(size), self.of_node, np.arange(size + 1)))


def settings_of(net: Network, hop: Hop, **nodes: Any) -> dict[str, Any]:
    """The arguments as plain data, with nodes as lists of labels."""
    listed = {
        name: None if given is None else net.labels_at(positions(net, given, name)).tolist()
        for name, given in nodes.items()
    }
    return {"hop": hop_name(hop), **listed}
