"""The mean-field equations in symbols, from the same pushes that are solved."""

from collections.abc import Callable
from typing import Any

from netspread.model.model import Model, rules_of
from netspread.theory.mean_field.pushes import Push, pushes
from netspread.theory.printing import (
    MEAN_DEGREE,
    Equations,
    balance,
    indexed,
    rate_of,
    sum_over,
    symbol,
)


def well_mixed_equations(model: Model) -> Equations:
    def pressure(push: Push) -> Any:
        return indexed(model.states[push.partner]) * (1 if push.contact.picker else MEAN_DEGREE)

    legend = "Each state stands for its share of the nodes. ⟨k⟩ is the mean degree (or strength)."
    return _equations(model, (), False, pressure, legend)


def degree_equations(model: Model, excess: bool | None, correlated: bool) -> Equations:
    k, q, share = (symbol(name, model) for name in "kqP")

    def links(push: Push, degree: Any, is_source: bool) -> Any:
        """What a node of this degree brings to a contact, over all its links."""
        picks = push.contact.picker == ("source" if is_source else "target")
        return (degree - 1 if is_source and push.excess else degree) / (degree if picks else 1)

    def pressure(push: Push) -> Any:
        own = links(push, k, not push.inward)
        partner = links(push, q, push.inward) * indexed(model.states[push.partner], q)
        if correlated:
            return own * sum_over(q, indexed(share, k, q) * partner / q)
        return own * sum_over(q, indexed(share, q) * partner) / MEAN_DEGREE

    meaning = (
        f"{share}_{k}{q} is the chance that a neighbour of a node of degree {k} has degree {q}."
        if correlated
        else f"{share}_{q} is the share of nodes with degree {q}, and ⟨k⟩ the mean degree."
    )
    legend = (
        f"{model.states[0]}_{k} is the share in that state among nodes of degree {k}, on an "
        f"undirected network without weights.\n{meaning} Sums run over degrees from 1."
    )
    return _equations(model, (k,), excess, pressure, legend)


def node_equations(model: Model) -> Equations:
    i, j, weight, out, into = (symbol(name, model) for name in "ijAsr")

    def pressure(push: Push) -> Any:
        source, target = (j, i) if push.inward else (i, j)
        picker = {None: 1, "source": indexed(out, source), "target": indexed(into, target)}
        arc = indexed(weight, source, target) / picker[push.contact.picker]
        return sum_over(j, arc * indexed(model.states[push.partner], j))

    legend = (
        f"{model.states[0]}_{i} is the chance that node {i} is in that state. {weight}_{j}{i} is "
        f"the weight of the arc from {j} to {i}: 1 for a plain edge, 0 for none."
    )
    if any(transition.per for transition in model.transitions):
        legend += f"\n{out}_{i} and {into}_{i} are the weights that leave and reach {i}, summed."
    return _equations(model, (i,), False, pressure, legend)


def _equations(
    model: Model,
    index: tuple[Any, ...],
    excess: bool | None,
    pressure: Callable[[Push], Any],
    legend: str,
) -> Equations:
    rules = rules_of(model)
    x = [indexed(state, *index) for state in rules.states]
    flows = [(x[r.before], x[r.after], rate_of(r.written) * x[r.before]) for r in rules.spontaneous]
    flows += [
        (x[p.before], x[p.after], rate_of(p.contact.written) * x[p.before] * pressure(p))
        for p in pushes(rules, excess)
    ]
    return Equations(tuple(balance(x, flows)), legend)
