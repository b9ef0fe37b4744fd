"""What a saved result keeps of its network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from netspread.network.assemble import plural
from netspread.network.graph import Network
from netspread.network.labels import Labels


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetworkRecord:
    """A network's nodes and description, without its edges.

    To tell whether a network is the one that was used, compare their `fingerprint`.
    """

    name: str
    n_nodes: int
    n_edges: int
    directed: bool
    weighted: bool
    fingerprint: str
    notes: tuple[str, ...] = ()
    attributes: Mapping[str, np.ndarray] = field(default_factory=dict)
    _labels: np.ndarray | None = None  # None for 0 … n_nodes − 1

    @classmethod
    def of(cls, net: Network) -> NetworkRecord:
        kept = ("name", "n_nodes", "n_edges", "directed", "weighted", "fingerprint", "notes")
        parts = {name: getattr(net, name) for name in kept}
        return cls(**parts, attributes=net.attributes, _labels=net._labels.stored)

    @property
    def labels(self) -> np.ndarray:
        return self._lookup.array

    def labels_at(self, positions: np.ndarray) -> np.ndarray:
        return self._lookup.at(positions)

    def index_of(self, labels: Iterable[Any]) -> np.ndarray:
        return self._lookup.indices(labels)

    @cached_property
    def _lookup(self) -> Labels:
        return Labels(self.n_nodes, self._labels)

    def __repr__(self) -> str:
        name = f" {self.name}" if self.name else ""
        return f"<Network{name}: {plural(self.n_nodes, 'node')}; its edges were not saved>"
