"""Message passing on the given graph, for models with no way back."""

from collections.abc import Mapping
from typing import Any

from netspread.model.model import Model, rules_of
from netspread.theory.tree_like.contagion import why_not_one_way
from netspread.theory.tree_like.level import tree_level
from netspread.theory.tree_like.wiring import GraphWiring


def _equations(model: Model, options: Mapping[str, Any]) -> Any:
    from netspread.theory.tree_like.symbolic import message_equations

    return message_equations(model)


LEVELS = (
    tree_level(
        GraphWiring,
        name="message_passing",
        assumes="Keeps every link, but takes a node's neighbours to be infected independently.",
        rank=70,
        refusal=lambda model, net: why_not_one_way(rules_of(model)),
        cost=lambda model, net: (2 * len(net.indices) + net.n_nodes) * len(model.states),
        equations=_equations,
    ),
)
