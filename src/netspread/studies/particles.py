"""`compare` for reactions and metapopulations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from netspread.errors import whole_number
from netspread.model.model import Model
from netspread.runtime.seeds import Seed
from netspread.scenario.particles import resolve_subjects
from netspread.simulation.particles.runs import simulate_particles
from netspread.studies.comparison import Comparison, outbreaks_only
from netspread.theory.ode import NotConverged
from netspread.theory.particles.verbs import check_method, particle_methods, solve_particles


def compare_particles(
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
    schedule: Any = None,
    workers: int | None = None,
    executor: Any = None,
    engine: str = "auto",
    step: float | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Runs beside the mass-action theories. The arguments are those of `compare` and `simulate`."""
    model, habitat = resolve_subjects(model, net)
    net = habitat.places or habitat.net
    left_out: dict[str, str] = {}
    if methods is None:
        usable = particle_methods(model, net)
        methods, left_out = list(usable), usable.refused
    names = dict.fromkeys([methods] if isinstance(methods, str) else methods)
    names.pop("simulation", None)
    for name in names:
        check_method(name, habitat)
    simulation = simulate_particles(
        model,
        net,
        initial=initial,
        t_max=t_max,
        times=times,
        runs=whole_number("runs", runs, least=2),
        seed=seed,
        schedule=schedule,
        workers=workers,
        executor=executor,
        engine=engine,
        step=step,
        progress=progress,
    )
    # Theories start from the whole numbers that floats were rounded to.
    start = dict(simulation.settings["initial"])
    if habitat.places is None:
        for state, value in start.items():
            if isinstance(value, float):
                start[state] = round(float(value) * habitat.n_nodes + 1e-9)
    shared = {"initial": start, "times": simulation.times, "schedule": schedule}
    theories = {}
    for name in names:
        try:
            theories[name] = replace(solve_particles(model, net, method=name, **shared), notes=())
        except NotConverged as failure:
            left_out[name] = str(failure).rstrip(".")
    if given_outbreak:
        arrivals, major = simulation._arrivals, simulation.outbreaks()
        kept: dict[str, Any] = {"_arrivals": None if arrivals is None else arrivals[major]}
        simulation = replace(outbreaks_only(simulation), _breakdown=None, **kept)
    return Comparison(simulation=simulation, theories=theories, left_out=left_out)
