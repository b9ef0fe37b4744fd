"""Edge-based theory on a degree distribution, for models with no way back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.network.graph import Network
from netspread.theory.tree_like.contagion import why_not_one_way
from netspread.theory.tree_like.level import tree_level
from netspread.theory.tree_like.wiring import DegreeWiring


def _refusal(model: Model, net: Any) -> str | None:
    rules = rules_of(model)
    if reason := why_not_one_way(rules):
        return reason
    if {"source", "target"} <= {contact.picker for contact in rules.contacts}:
        return "it needs every 'per' to name the infecting node, or every one the infected node"
    if isinstance(net, Network):
        return "it knows degrees alone, and the network has weights" if net.weighted else None
    return None if net is None or math.isfinite(net.mean) else "the mean degree is infinite"


def _equations(model: Model, options: Mapping[str, Any]) -> Any:
    from netspread.theory.tree_like.symbolic import edge_equations

    return edge_equations(model)


LEVELS = (
    tree_level(
        DegreeWiring,
        name="edge_based",
        assumes="The network is large, fixed, and random apart from its degrees.",
        rank=60,
        inputs=("network", "distribution"),
        refusal=_refusal,
        cost=lambda model, net: len(np.unique(net.degrees)) * len(model.states),
        equations=_equations,
    ),
)
