"""`ordering`: whether a two-state model reaches consensus, how soon, and what stops it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number, real_number, whole_number
from netspread.model.model import Model, rules_of
from netspread.network.convert import as_network
from netspread.network.graph import Network
from netspread.results.ordering import Ordering
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.scenario.initial import resolve_initial
from netspread.scenario.limits import check_result_size
from netspread.scenario.neighbourhoods import why_no_table
from netspread.scenario.times import DEFAULT_POINTS, output_times
from netspread.simulation.counting.fates import FATES, Watch, take_fates
from netspread.simulation.counting.sampler import CountSampler, make_lists
from netspread.simulation.ensemble import Effort, drive, per_run
from netspread.simulation.preparation import make_seeding, make_world
from netspread.simulation.seeding import Seeding


def ordering(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    t_max: float | None = None,
    times: Any = None,
    runs: int = 100,
    seed: Seed = None,
    magnetisation: float = 1.0,
    immune: Iterable[Any] | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Ordering:
    """Follow runs of a two-state model until they order, or to the last time asked.

    Args:
        model: A `CountModel`, or a model such as the voter's in which only counts matter.
        initial: By default each state has half of the nodes, drawn afresh for each run.
        t_max: Report at 0 and at log-spaced times up to this.
        magnetisation: A run has ordered, and stops, when the shares of the two states first differ
            by this much. 1 is consensus.

    The other arguments are those of `simulate`.

    >>> import netspread as ns
    >>> found = ns.ordering(ns.models.voter(), ns.networks.complete(2), t_max=50, runs=9000, seed=1)
    >>> found.share_ordered.value, round(found.mean_time.value, 1)
    (1.0, 0.5)
    """
    rules, net = rules_of(model), as_network(net)
    if reason := why_no_table(rules):
        raise NetspreadError(f"Ordering is not measured for this model: {reason}.")
    if t_max is None and times is None:
        raise NetspreadError("A run may never order. Say when to give up with t_max (--t-max).")
    grid = output_times(rules, t_max, times)
    assert grid is not None
    if times is None:
        grid = np.append(0, np.geomspace(min(0.1, grid[1]), grid[-1], DEFAULT_POINTS - 1))
    level = real_number("magnetisation", positive_number("magnetisation", magnetisation), most=1)
    effort = Effort(whole_number("runs", runs, least=1), workers, progress, executor)
    check_result_size("The courses of all runs", (effort.runs, len(grid), 3), "Ask for fewer runs.")
    start = resolve_initial(rules.states, net, initial or {"rest": rules.states[0]}, immune)
    if not (n_active := net.n_nodes - len(start.immune)):
        raise NetspreadError("Every node is immune, so there is nothing to order.")
    if initial is None:
        half = {rules.states[1]: n_active // 2, "rest": rules.states[0]}
        start = resolve_initial(rules.states, net, half, net.labels_at(start.immune))
    seed = resolve_seed(seed)

    sampler, seeding = CountSampler(rules, net), make_seeding(start, stream_key(seed))
    needed = math.ceil(n_active * (1 + level) / 2 * (1 - 1e-14))
    rows = per_run(_take, sampler, seeding, grid, needed, effort=effort)
    courses, (fates, end_times, final) = rows[:, :-1], rows[:, -1].T.copy()
    # Both probabilities come from the same runs, so that any gap between them is within runs.
    courses[np.isnan(courses).any(axis=2), 1:] = np.nan
    return Ordering(
        model=model,
        network=net,
        times=grid,
        fates=tuple(FATES[int(fate)] for fate in fates),
        end_times=end_times,
        final_magnetisation=final,
        magnetisation=_mean(abs(courses[..., 0])),
        _neighbours=_mean(courses[..., 1:]),
        settings={"seed": seed, "magnetisation": level, **start.described(net)},
        notes=_notes(net, FATES.index("undecided") in fates),
    )


def _take(
    sampler: CountSampler, seeding: Seeding, times: np.ndarray, needed: int, effort: Effort
) -> np.ndarray:
    rows = np.empty((effort.runs, len(times) + 1, 3))
    rows[effort.first :] = np.nan
    table, job = sampler.table(seeding.fixed), effort.job("Simulating")
    alarms = {"alarm_weights": np.eye(2, 3), "alarm_levels": np.full(2, float(needed))}

    def work() -> None:
        world, lists = make_world(seeding)._replace(**alarms), make_lists(table)
        watch = Watch(times, rows, np.zeros(1, np.int64), np.empty((len(table.first), 2), np.int32))
        drive(job, world, lambda n: take_fates(world, table, lists, seeding, watch, n), lambda: 0)

    job.run(work)
    return rows


def _mean(by_run: np.ndarray) -> np.ndarray:
    """Over the runs that have a value."""
    with np.errstate(invalid="ignore"):
        return np.nansum(by_run, axis=0) / np.isfinite(by_run).sum(axis=0)


def _notes(net: Network, undecided: bool) -> tuple[str, ...]:
    notes = []
    if undecided:
        notes.append("Undecided runs may still order, so the share and the time are lower bounds.")
    if net.components().max() > 0:
        notes.append(
            "The network is in pieces, which agree only by chance. Try its largest_component()."
        )
    return tuple(notes)
