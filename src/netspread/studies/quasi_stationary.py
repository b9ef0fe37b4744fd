"""`quasi_stationary`: the endemic state of a finite network, where extinction is certain."""

import warnings
from collections.abc import Iterable
from typing import Any

from netspread.errors import NetspreadError, real_number, unknown
from netspread.model.model import Model, rules_of
from netspread.network.convert import as_network
from netspread.results.outcome import Breakdown
from netspread.results.quasi_stationary import QuasiStationary
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.scenario.initial import resolve_initial
from netspread.simulation.ensemble import Effort
from netspread.studies.mortality import check_recurrent
from netspread.studies.pieces import LOST_PIECE, has_rival_pieces
from netspread.studies.revived import Revived
from netspread.theory.master.process import checked_inputs, infected_states
from netspread.theory.master.survival import survival

_METHODS = ("simulation", "exact")
_CHAINS = 16
# In transitions: for the precision, and for chains that show no sign of relaxing.
_MOST_WORK = 2 * 10**9
_PATIENCE, _PATIENCE_A_NODE = 5 * 10**7, 5000


def quasi_stationary(
    model: Model,
    net: Any,
    *,
    method: str = "simulation",
    immune: Iterable[Any] | None = None,
    precision: float = 0.02,
    seed: Seed = None,
    workers: int | None = None,
) -> QuasiStationary:
    """The state after a long time, given that some node is infected and something can change.

    Args:
        method: ``"simulation"`` revives each run that dies out in a state from its own past.
            ``"exact"`` solves the master equation, on a small or very symmetric network.
        immune: Labels of nodes that take no part.
        precision: The relative standard error that a simulation aims at, for the prevalence and
            the susceptibility. If it is not reached, a note says so.
        seed, workers: As for `simulate`.

    >>> import netspread as ns
    >>> sis, triangle = ns.models.sis(beta=1, mu=1), ns.networks.complete(3)
    >>> state = ns.quasi_stationary(sis, triangle, method="exact")
    >>> round(state.prevalence, 6), round(state.susceptibility, 6)
    (0.666667, 0.298438)
    >>> round(ns.quasi_stationary(sis, triangle, precision=0.002, seed=1).prevalence, 2)
    0.67
    """
    if not isinstance(method, str) or method not in _METHODS:
        raise unknown("method", method, _METHODS)
    check_recurrent(rules_of(model), "Use steady_state or final_size for how it ends.")
    if method == "exact":
        return _exact(model, net, immune)
    precision = real_number("precision", precision, 1e-6, 0.5)
    return _simulated(model, as_network(net), immune, precision, resolve_seed(seed), workers)


def _simulated(
    model: Model, net: Any, immune: Any, precision: float, seed: int, workers: int | None
) -> QuasiStationary:
    effort = Effort(_CHAINS, workers)
    revived = Revived(rules_of(model), net, immune, stream_key(seed), effort, by_node=True)
    chains, done, ever_relaxed = revived.chains, False, False
    # The doubling after the one that suffices is reported, so that no error is small by selection.
    while True:
        chains.double()
        estimates = revived.size, revived.susceptibility
        reached = max(error / value if value else 0.0 for value, error in estimates)
        if (done and revived.relaxed and reached <= precision) or chains.changes > _MOST_WORK:
            break
        ever_relaxed |= revived.relaxed
        if not ever_relaxed and chains.changes > _PATIENCE + _PATIENCE_A_NODE * net.n_nodes:
            break
        done = reached <= 1.2 * precision and revived.relaxed

    decay, notes = revived.decay_rate, []
    if not revived.relaxed:
        notes.append("The runs had not relaxed at the limit of work: do not trust the averages.")
    if reached > precision:
        notes.append(f"A precision of {precision:g} was not reached, only {reached:.2g}.")
    for note in notes:
        warnings.warn(note, stacklevel=3)
    if not decay.value:
        notes.append("No run died out, so the decay rate is too small to measure.")
    elif has_rival_pieces(net, revived.start.immune):
        notes.append(LOST_PIECE)
    return QuasiStationary(
        model=model,
        network=net,
        method="simulation",
        counts=revived.counts,
        n_nodes=net.n_nodes,
        settings={
            "immune": net.labels_at(revived.start.immune).tolist(),
            "precision": precision,
            "seed": seed,
        },
        notes=tuple(notes),
        distribution=revived.distribution(),
        decay_rate=decay.value,
        prevalence_stderr=revived.size.stderr / net.n_nodes,
        susceptibility_stderr=revived.susceptibility.stderr,
        chi_N_stderr=revived.variance.stderr / net.n_nodes,
        decay_rate_stderr=decay.stderr,
        relaxed=revived.relaxed,
        _breakdown=Breakdown(revived.by_node(), net.degrees),
    )


def _exact(model: Model, net: Any, immune: Any) -> QuasiStationary:
    rules, net = checked_inputs(model, net)
    infected = infected_states(rules)
    if not infected:
        raise NetspreadError("This model has no infection that could die out. Use steady_state.")
    start = resolve_initial(rules.states, net, {rules.states[min(infected)]: "rest"}, immune)
    by_node, distribution, decay_rate = survival(rules, net, start, infected)
    return QuasiStationary(
        model=model,
        network=net,
        method="exact",
        counts=by_node.sum(axis=0)[None],
        n_nodes=net.n_nodes,
        settings={"immune": immune},
        notes=() if decay_rate else ("Extinction is impossible, or too slow to compute.",),
        distribution=distribution,
        decay_rate=decay_rate,
        _breakdown=Breakdown(by_node, net.degrees),
    )
