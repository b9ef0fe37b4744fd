"""`simulate` for reactions and metapopulations."""

from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from netspread.errors import NetspreadError, unknown, whole_number
from netspread.model.model import Model
from netspread.model.reactions import scheme_of
from netspread.network.convert import as_network
from netspread.results.outcome import Breakdown
from netspread.results.particles import ParticleResult
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.runtime.threads import private_zeros
from netspread.scenario.limits import check_result_size
from netspread.scenario.particles import (
    Habitat,
    particle_times,
    resolve_start,
    resolve_subjects,
    stages_of,
)
from netspread.simulation.ensemble import Effort, per_run
from netspread.simulation.particles import exact, leaping, tables
from netspread.simulation.particles.crowd import NOW, Chemistry, Crowd, Legs, Roads, Seeds

_ENGINES: dict[str, Any] = {"exact": exact, "leaping": leaping}
_RECORDS = ("nodes", "arrivals")
_FIRST_FUEL, _FUEL = 2**12, 2**17
# A metapopulation leaps unasked if a run would have more events than this.
_MOST_EXACT_EVENTS = 1e7
# It keeps unasked each record that has at most this many numbers.
_KEPT_UNASKED = 2**23


class _Task(NamedTuple):
    engine: str
    tables: tuple[Chemistry, Roads, Legs, Seeds]
    n_times: int
    recorded: Collection[str]


class _Block(NamedTuple):
    counts: np.ndarray
    arrivals: np.ndarray
    tally: np.ndarray


def simulate_particles(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    t_max: float | None = None,
    times: Any = None,
    runs: int = 1,
    seed: Seed = None,
    record: str | Collection[str] | None = None,
    schedule: Any = None,
    workers: int | None = None,
    executor: Any = None,
    engine: str = "auto",
    step: float | None = None,
    progress: bool | None = None,
) -> ParticleResult:
    """Runs of `Reactions`, or of a model on a `Metapopulation`.

    Args:
        record: ``"nodes"`` keeps the mean numbers on each node, ``"arrivals"`` when each species
            first reached it. A metapopulation keeps both unasked, unless they are large.
        engine: ``"exact"`` or the approximate ``"leaping"``. ``"auto"`` is exact, except on a
            metapopulation too large for that or where a `step` is given.
        step: When leaping, the longest time between two rounds of travel.

    The other arguments are those of `simulate`.
    """
    model, habitat = resolve_subjects(model, net)
    net = as_network(habitat.net)
    start = resolve_start(model.states, habitat, initial, whole=True)
    grid = particle_times(t_max, times)
    stage_starts, models, plain_schedule = stages_of(model, habitat, schedule, grid[-1])
    stages = [scheme_of(stage) for stage in models]
    chemistry = tables.chemistry_of(stages)
    effort = Effort(whole_number("runs", runs, least=1), workers, progress, executor)
    recorded = _recorded(record, habitat, len(model.states), len(grid), effort.runs)
    engine = _engine(engine, step, habitat, chemistry, grid[-1])
    settings, notes = habitat.described(model)
    longest = np.inf
    if engine == "leaping":
        longest = tables.leaping_step(stages, habitat, start, step)
        settings["step"] = None if longest == np.inf else longest
        notes += (
            f"Approximate: taken by leaps, in steps of at most {min(longest, grid[-1]):.3g}. "
            'Check with a shorter step, or with engine="exact".',
        )
    seed = resolve_seed(seed)
    legs = tables.legs_of(grid, stage_starts, longest)
    arrays = chemistry, tables.roads_of(habitat), legs, tables.seeds_of(start, stream_key(seed))
    task = _Task(engine, arrays, len(grid), recorded)
    blocks = [block for block in per_run(_take, task, effort=effort) if block is not None]
    counts, arrivals, tallies = zip(*blocks, strict=True)
    settings |= {"seed": seed, "engine": engine, "initial": start.given, "schedule": plain_schedule}
    tally = reduce(np.add, tallies)
    return ParticleResult(
        model=model,
        network=net,
        method="simulation",
        times=grid,
        counts=np.concatenate(counts),
        n_nodes=net.n_nodes,
        settings=settings,
        notes=notes,
        _breakdown=Breakdown(tally / effort.runs, net.degrees) if "nodes" in recorded else None,
        _arrivals=np.concatenate(arrivals) if "arrivals" in recorded else None,
    )


def _recorded(record: Any, habitat: Habitat, n_species: int, n_times: int, runs: int) -> set[str]:
    names = [] if record is None else record if isinstance(record, list | tuple | set) else [record]
    for name in names:
        if not isinstance(name, str) or name not in _RECORDS:
            raise unknown("record for reactions", name, _RECORDS)
    check_result_size("The counts", (runs, n_times, n_species), "Ask for fewer runs or times.")
    chosen, size = set(names), habitat.n_nodes * n_species
    for name, rows, fewer in (("nodes", n_times, "times"), ("arrivals", runs, "runs")):
        if habitat.places and rows * size <= _KEPT_UNASKED:
            chosen.add(name)
        if name in chosen:
            check_result_size(f"The record of {name}", (rows, size), f"Ask for fewer {fewer}.")
    return chosen


def _engine(engine: Any, step: Any, habitat: Habitat, chemistry: Chemistry, end: float) -> str:
    if not isinstance(engine, str) or engine not in ("auto", *_ENGINES):
        raise unknown("engine for reactions", engine, ["auto", *_ENGINES])
    if engine == "exact" and step is not None:
        raise NetspreadError('The exact engine has no step. Leave it out, or use engine="leaping".')
    if engine != "auto":
        return engine
    events = 0.0
    if places := habitat.places:
        trips = places.network.strengths.sum() * chemistry.diffusion.max() * end
        events = trips + places.populations.sum() * len(chemistry.changes)
    return "leaping" if step is not None or events > _MOST_EXACT_EVENTS else "exact"


def _take(task: _Task, effort: Effort) -> np.ndarray:
    """An entry for each run: the first holds the whole `_Block`, since a tally has no rows."""
    engine, (chemistry, _, legs, seeds) = _ENGINES[task.engine], task.tables
    n_nodes, n_species = shape = seeds.placed.shape
    counts = np.empty((effort.runs, task.n_times, n_species), np.int64)
    arrivals = np.empty((effort.runs * ("arrivals" in task.recorded), *shape))
    arrivals[effort.first :] = np.inf
    job: Any = effort.job("Simulating")

    def work() -> np.ndarray:
        tally = np.zeros((task.n_times * ("nodes" in task.recorded), *shape), np.int64)
        numbers = private_zeros(n_nodes * n_species, float).reshape(shape)
        rng = private_zeros(4, np.uint64)
        crowd = Crowd(private_zeros(1, NOW), rng, numbers, counts, arrivals, tally)
        space = engine.workspace(n_nodes, n_species, len(chemistry.changes))
        now, fuel = crowd.now[0], _FIRST_FUEL
        for reported, stop in job.ranges():
            now["run"], now["leg"] = reported, -1
            while now["run"] < stop:
                now["fuel"], fuel = fuel, _FUEL
                engine.advance(*task.tables, crowd, space, stop)
                if now["exploded"]:
                    raise NetspreadError(
                        f"The particles or their rates grew past counting by t = "
                        f"{now['time']:.3g}. Stop earlier, or add a reaction that limits them."
                    )
                reached = now["run"] + max(now["leg"], 0) / len(legs.ends)
                job.advance(reached - reported)
                reported = reached
        return tally

    entries = np.full(effort.runs, None)
    tally = reduce(np.add, job.run(work))
    entries[effort.first] = _Block(counts[effort.first :], arrivals[effort.first :], tally)
    return entries
