"""The symbols for arcs and degrees, and their legends, that the levels' equations share."""

from typing import Any

from netspread.model.model import Model, rules_of
from netspread.theory.printing import indexed, symbol


def picked_among(model: Model, picker: str | None, source: Any, target: Any) -> Any:
    """What a contact's rate on an arc is divided by: the strength of the end that picks."""
    if picker is None:
        return 1
    name, end = ("s", source) if picker == "source" else ("r", target)
    return indexed(symbol(name, model), end)


def picking_legend(model: Model) -> str:
    """A further line of a legend, if `picked_among` brings in symbols."""
    if not any(contact.picker for contact in rules_of(model).contacts):
        return ""
    i, out, into = (symbol(name, model) for name in "isr")
    return f"\n{out}_{i} and {into}_{i} are the weights that leave and reach {i}, summed."


def degree_legend(model: Model, correlated: bool) -> str:
    k, q, share = (symbol(name, model) for name in "kqP")
    meaning = (
        f"{share}_{k}{q} is the chance that a neighbour of a node of degree {k} has degree {q}."
        if correlated
        else f"{share}_{q} is the share of nodes with degree {q}, and ⟨k⟩ the mean degree."
    )
    return (
        f"{model.states[0]}_{k} is the share in that state among nodes of degree {k}, on an "
        f"undirected network without weights.\n{meaning} Sums run over degrees from 1."
    )
