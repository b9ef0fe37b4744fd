"""`simulate`: exact runs of any model."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from netspread.errors import NetspreadError, unknown, whole_number
from netspread.model.model import Model, rules_of
from netspread.network.convert import network_or_contacts
from netspread.network.temporal import timing_notes
from netspread.results.outcome import Breakdown
from netspread.results.result import Result
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.scenario.initial import resolve_initial
from netspread.scenario.particles import or_particles
from netspread.scenario.schedule import resolve_schedule
from netspread.scenario.times import scheduled_times
from netspread.simulation.drawn import drawn_nodes
from netspread.simulation.ensemble import Effort, run_ensemble
from netspread.simulation.particles.runs import simulate_particles
from netspread.simulation.preparation import make_seeding
from netspread.simulation.samplers import sampler_for
from netspread.simulation.scheduled import ScheduledSampler

_RECORDS = ("nodes", "events")


@or_particles(simulate_particles)
def simulate(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    t_max: float | None = None,
    times: Any = None,
    runs: int = 1,
    seed: Seed = None,
    record: str | Collection[str] | None = None,
    immune: Iterable[Any] | None = None,
    schedule: Mapping[Any, Mapping[str, Any]] | str | None = None,
    workers: int | None = None,
    executor: Any = None,
    engine: str = "auto",
    progress: bool | None = None,
) -> Result:
    """Simulate a model on a network, exactly.

    `Reactions` and a `Metapopulation` have the engines ``"exact"`` and ``"leaping"``. The second is
    approximate, takes a ``step``, and is the default for a large metapopulation.

    Args:
        model: The process.
        net: A `Network`, anything that `as_network` takes, or contacts from `read_contacts`.
        initial: For each state a share of the nodes (float), a count (int), a list of labels, or
            ``"rest"``. Shares and counts are drawn afresh for each run. Other nodes start in
            ``S``, or in the only state not named.
        t_max: Report at 101 even times from 0 to this; in discrete time, at every step (of
            more than 1,000, at evenly spaced ones).
        times: Report at these times instead. With neither, a model that must stop runs to its end.
        runs: The number of independent runs.
        seed: The same seed gives the same result, whatever the workers or executor.
        record: ``"nodes"`` keeps each node's state probabilities, ``"events"`` every transition
            with its cause; a list keeps both. Recording does not change the runs.
        immune: Labels of nodes that take no part and count in no state.
        schedule: What changes, and when: ``{10: {"beta": 0.05}, "I > 5%": {"S -> R": 0.3}}``, or
            as text ``"at 10: beta = 0.05; when I > 5%: S -> R = 30%"``. A move takes a probability
            (float), a count (int) or labels. The output at a switching time is after the change.
            The result's settings gain ``"trigger_times"`` and ``"moved"``, each by run.
        workers: The number of threads; by default one for each core.
        executor: A Dask ``distributed.Client``, to take the runs on its workers instead.
        engine: ``"auto"`` switches between ``"sparse"``, ``"dense"`` and ``"direct"`` as the run
            goes. All are exact, so forcing one changes only the speed. So is ``"queue"``, which
            waiting times use. Discrete time, contacts and neighbour counts have one engine each.
        progress: Whether to show a bar; by default only for long work in a terminal or notebook.

    >>> import netspread as ns
    >>> sir = ns.models.sir(beta=1, mu=1)
    >>> result = ns.simulate(sir, ns.networks.star(3), initial={"I": [0]}, runs=4000, seed=1)
    >>> round(float(result.final("R").mean()), 1)
    2.5
    """
    rules = rules_of(model)
    net = network_or_contacts(net)
    start = resolve_initial(rules.states, net, initial, immune)
    plan = resolve_schedule(model, net, schedule)
    grid = scheduled_times(model, plan, t_max, times)
    effort = Effort(whole_number("runs", runs, least=1), workers, progress, executor)
    recorded = _recorded(record)
    seed = resolve_seed(seed)

    seeding = make_seeding(start, stream_key(seed))
    settings = {"seed": seed, "engine": engine, **start.described(net)}
    if plan:
        scheduled = ScheduledSampler(model, net, plan, start.rest, engine)
        ensemble = run_ensemble(scheduled, seeding, grid, effort, recorded, scheduled.n_marks)
        settings |= scheduled.described(ensemble.marks)
    else:
        sampler = sampler_for(rules, net, start.rest, engine)
        ensemble = run_ensemble(sampler, seeding, grid, effort, recorded)
    by_node = ensemble.node_probabilities
    return Result(
        model=model,
        network=net,
        method="simulation",
        times=ensemble.times,
        counts=ensemble.counts,
        n_nodes=net.n_nodes,
        settings=settings,
        _breakdown=None if by_node is None else Breakdown(by_node, net.degrees),
        _event_log=ensemble.events,
        _drawn=None if ensemble.events is None else drawn_nodes(seeding, effort.runs),
        notes=timing_notes(net, model.clock, ensemble.times[-1]),
    )


def _recorded(record: Any) -> list[str]:
    if record is None:
        return []
    if not isinstance(record, Collection):
        raise NetspreadError(f'record must be "nodes", "events" or a list of both, not {record!r}.')
    names = [record] if isinstance(record, str) else list(record)
    for name in names:
        if name not in _RECORDS:
            raise unknown("record", name, _RECORDS)
    return names
