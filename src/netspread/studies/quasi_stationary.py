"""`quasi_stationary`: the endemic state of a finite network, where extinction is certain."""

from collections.abc import Iterable
from typing import Any

from netspread.errors import NetspreadError, unknown
from netspread.model.model import Model
from netspread.model.structure import must_stop
from netspread.results.outcome import Breakdown
from netspread.results.quasi_stationary import QuasiStationary
from netspread.scenario.initial import resolve_initial
from netspread.theory.master.process import checked_inputs, infected_states
from netspread.theory.master.survival import survival

_METHODS = ("exact",)


def quasi_stationary(
    model: Model, net: Any, *, method: str, immune: Iterable[Any] | None = None
) -> QuasiStationary:
    """The state after a long time, given that some node is infected and something can change.

    Args:
        method: ``"exact"``: from the master equation, on a small or very symmetric network.
        immune: Labels of nodes that take no part.

    >>> import netspread as ns
    >>> sis, triangle = ns.models.sis(beta=1, mu=1), ns.networks.complete(3)
    >>> state = ns.quasi_stationary(sis, triangle, method="exact")
    >>> round(state.prevalence, 6), round(state.susceptibility, 6)
    (0.666667, 0.298438)
    """
    rules, net = checked_inputs(model, net)
    if not isinstance(method, str) or method not in _METHODS:
        raise unknown("method", method, _METHODS)
    if must_stop(rules):
        raise NetspreadError(
            "This model has no quasi-stationary state, since no node can return to an earlier "
            "state. Use steady_state or final_size for how it ends."
        )
    infected = infected_states(rules)
    if not infected:
        raise NetspreadError("This model has no infection that could die out. Use steady_state.")
    start = resolve_initial(rules.states, net, {rules.states[min(infected)]: "rest"}, immune)
    by_node, distribution, decay_rate = survival(rules, net, start, infected)
    return QuasiStationary(
        model=model,
        network=net,
        method=method,
        counts=by_node.sum(axis=0)[None],
        n_nodes=net.n_nodes,
        settings={"immune": immune},
        notes=() if decay_rate else ("Extinction is impossible, or too slow to compute.",),
        distribution=distribution,
        decay_rate=decay_rate,
        _breakdown=Breakdown(by_node, net.degrees),
    )
