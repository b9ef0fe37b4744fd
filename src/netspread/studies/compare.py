"""`compare`: simulation beside every theory that applies."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from netspread.errors import whole_number
from netspread.model.model import Model
from netspread.network.convert import network_or_contacts
from netspread.network.graph import Network
from netspread.network.temporal import TemporalNetwork
from netspread.runtime.seeds import Seed
from netspread.scenario.initial import resolve_initial
from netspread.scenario.particles import or_particles
from netspread.scenario.schedule import resolve_schedule
from netspread.simulation.simulate import simulate
from netspread.studies.comparison import Comparison, outbreaks_only
from netspread.studies.on_contacts import beside_aggregate, length_of_record
from netspread.studies.particles import compare_particles
from netspread.theory.levels import Task, choose, survey
from netspread.theory.ode import NotConverged
from netspread.theory.scheduled import CannotFollow, check_schedule
from netspread.theory.solve import solve

# In the units of a level's cost: some tens of seconds for a time course.
_AFFORDABLE = 5e6


@or_particles(compare_particles)
def compare(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    t_max: float | None = None,
    times: Any = None,
    runs: int = 100,
    seed: Seed = None,
    methods: Sequence[str] | None = None,
    given_outbreak: bool = False,
    immune: Iterable[Any] | None = None,
    schedule: Mapping[Any, Mapping[str, Any]] | str | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Comparison:
    """Simulate a model, solve it by each theory, and rank the theories by their error.

    Args:
        methods: The theories to use; by default all that apply and are affordable.
        given_outbreak: Leave out the runs that died out early (see `Result.outbreaks`), which no
            deterministic theory describes.

    The other arguments are those of `simulate`. Runs on timed contacts are set beside runs and
    theories on their aggregate, by default for the length of a record that does not loop.

    >>> import netspread as ns
    >>> sis, net = ns.models.sis(beta=1, mu=1), ns.networks.star(5)
    >>> ns.compare(sis, net, initial={"I": [0]}, t_max=5, runs=2000, seed=1).best
    'exact'
    """
    given = net = network_or_contacts(net)
    if isinstance(given, TemporalNetwork):
        net = given.aggregated()
        if t_max is None and times is None:
            t_max = length_of_record(model, given)
    runs = whole_number("runs", runs, least=2)
    names, left_out = _theories(model, net, methods, given_outbreak)
    plan = resolve_schedule(model, net, schedule)
    for name in names:
        try:
            check_schedule(name, model, net, plan)
        except CannotFollow as refusal:
            if methods is not None:
                raise
            left_out[name] = refusal.reason
    sample = partial(
        simulate,
        model,
        initial=initial,
        t_max=t_max,
        times=times,
        runs=runs,
        seed=seed,
        immune=immune,
        schedule=plan.described,
        workers=workers,
        executor=executor,
        progress=progress,
    )
    simulation = sample(given)
    immune = simulation.settings["immune"] or None
    initial = whole_start(model, net, simulation.settings["initial"], immune)
    start: dict[str, Any] = {"initial": initial, "immune": immune, "schedule": plan.described}
    theories = {}
    for name in [name for name in names if name not in left_out]:
        try:
            theories[name] = solve(model, net, method=name, times=simulation.times, **start)
        except NotConverged as failure:
            left_out[name] = str(failure).rstrip(".")
    if given_outbreak:
        simulation = outbreaks_only(simulation)
    if given is not net:
        start |= {"seed": simulation.settings["seed"], "times": simulation.times, "t_max": None}
        aggregated = sample(net, **start)
        aggregated = outbreaks_only(aggregated) if given_outbreak else aggregated
        return beside_aggregate(simulation, aggregated, theories, left_out)
    return Comparison(simulation=simulation, theories=theories, left_out=left_out)


def _theories(
    model: Model, net: Network, methods: Sequence[str] | None, given_outbreak: bool
) -> tuple[list[str], dict[str, str]]:
    """The names to solve, and why the others are left out."""
    if methods is not None:
        names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
        names = [name for name in names if name != "simulation"]
        for name in names:
            choose(name, model, net, "course", {})
        return names, {}
    names, left_out = affordable_theories(model, net, "course")
    if given_outbreak and "exact" in names:
        left_out["exact"] = "it averages over early extinctions too"
    return [name for name in names if name not in left_out], left_out


def affordable_theories(
    model: Model, net: Any, task: Task, repeats: float = 1
) -> tuple[list[str], dict[str, str]]:
    """Those that apply and are quick enough to use unasked, and why the others are left out."""
    usable, left_out = survey(model, net, task)
    for name, level in usable.items():
        if level.cost(model, net) * max(repeats, 1) > _AFFORDABLE:
            left_out[name] = "it would be slow here; name it in methods (--method) to insist"
    return [name for name in usable if name not in left_out], left_out


def whole_start(
    model: Model, net: Network, initial: Mapping[str, Any], immune: Any
) -> dict[str, Any]:
    """The runs' own start, with shares as the whole numbers of nodes that they round to."""
    whole = dict(initial)
    drawn = resolve_initial(model.states, net, initial, immune).whole_amounts()
    for state, count in zip(model.states, drawn, strict=True):
        if isinstance(whole.get(state), float):
            whole[state] = int(count)
    return whole
