"""A model's time course by one theory."""

from typing import Any

from netspread.errors import NetspreadError
from netspread.model.model import Model, rules_of
from netspread.network.graph import Network
from netspread.results.result import Result
from netspread.scenario.particles import or_particles
from netspread.scenario.schedule import resolve_schedule
from netspread.scenario.times import scheduled_times
from netspread.theory.contract import Problem
from netspread.theory.inputs import as_input, start_on
from netspread.theory.levels import choose
from netspread.theory.particles.verbs import solve_particles
from netspread.theory.scheduled import follow_schedule


@or_particles(solve_particles)
def solve(
    model: Model,
    net: Any,
    *,
    method: str,
    initial: Any,
    t_max: float | None = None,
    times: Any = None,
    immune: Any = None,
    schedule: Any = None,
    record: str | None = None,
    **options: Any,
) -> Result:
    """The expected course of a model on a network, by one theory.

    Args:
        net: A network or, where the method needs only degrees, a `DegreeDistribution`.
        method: One of `methods(model, net)`.
        initial: As in ``{"I": 0.01}``: a float is a share of the nodes, an int a count, and a
            list those labels. Shares and counts are spread evenly.
        t_max, times: The end, or a grid. With neither, a model that must stop runs to its end.
        immune: Labels of nodes that take no part.
        schedule: Changes of parameters and moves of nodes at given times, as in `simulate`.
        record: ``"nodes"`` keeps each node's probabilities even where they pass 256 MiB.
        **options: The method's own, such as ``excess=False`` for `hmf`.

    >>> import netspread as ns
    >>> sis, net = ns.models.sis(beta=0.5, mu=1), ns.networks.complete(5)
    >>> result = ns.solve(sis, net, method="qmf", initial={"I": 0.1}, t_max=30)
    >>> print(result.fraction("I")[-1].round(6))
    0.5
    """
    rules_of(model)
    net = as_input(net)
    level, chosen = choose(method, model, net, "course", options)
    assert level.course is not None
    if record is not None and (not isinstance(record, str) or record != "nodes"):
        raise NetspreadError(
            f'A theory takes record="nodes" or nothing, not {record!r}; only simulate has events.'
        )
    plan = resolve_schedule(model, net if isinstance(net, Network) else None, schedule)
    grid = scheduled_times(model, plan, t_max, times)
    start = start_on(model, net, initial, immune)
    problem = Problem(model, net, start, chosen, record=record)
    solution = follow_schedule(level, problem, plan, grid) if plan else level.course(problem, grid)
    scheduled = {"schedule": plan.described} if plan else {}
    assert solution.times is not None
    return Result(
        model=model,
        network=net,
        method=method,
        counts=solution.counts[None],
        n_nodes=start.n_nodes,
        times=solution.times,
        settings={"initial": initial, "immune": immune, **scheduled, **options},
        notes=solution.notes,
        _breakdown=solution.breakdown,
    )
