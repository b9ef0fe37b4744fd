"""A model's steady state by one theory."""

from typing import Any

from netspread.model.model import Model, rules_of
from netspread.results.steady import SteadyState
from netspread.scenario.particles import or_particles
from netspread.theory.contract import Problem
from netspread.theory.inputs import as_input, small_seed, start_on
from netspread.theory.levels import choose
from netspread.theory.particles.verbs import particle_steady_state


@or_particles(particle_steady_state)
def steady_state(
    model: Model, net: Any, *, method: str, initial: Any = None, immune: Any = None, **options: Any
) -> SteadyState:
    """Where a model ends up, by one theory: its endemic state or, like SIR, its final state.

    The arguments are those of `solve`. Without `initial`, the start is a vanishingly small
    infection everywhere. A solver that does not converge raises an error.

    >>> import netspread as ns
    >>> sir, net = ns.models.sir(beta=0.5, mu=1), ns.networks.complete(5)
    >>> print(ns.steady_state(sir, net, method="well_mixed").fraction("R").round(6))
    0.796812
    """
    rules_of(model)
    net = as_input(net)
    level, chosen = choose(method, model, net, "steady", options)
    assert level.steady is not None
    start = start_on(model, net, small_seed(model) if initial is None else initial, immune)
    solution = level.steady(Problem(model, net, start, chosen, vanishing_seed=initial is None))
    return SteadyState(
        model=model,
        network=net,
        method=method,
        counts=solution.counts[None],
        n_nodes=start.n_nodes,
        settings={"initial": initial, "immune": immune, **options},
        notes=solution.notes,
        _breakdown=solution.breakdown,
    )
