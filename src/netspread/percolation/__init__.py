"""Percolation: isotropic on any network, and directed on lattices with the contact process."""

from netspread.percolation.activity import Activity, decay, spreading
from netspread.percolation.critical import CriticalPoint, critical_point
from netspread.percolation.curves import Curve, curve, theory
from netspread.percolation.mapping import SIRMapping, sir_mapping
from netspread.percolation.pictures import Picture, clusters, history

__all__ = [
    "Activity",
    "CriticalPoint",
    "Curve",
    "Picture",
    "SIRMapping",
    "clusters",
    "critical_point",
    "curve",
    "decay",
    "history",
    "sir_mapping",
    "spreading",
    "theory",
]
