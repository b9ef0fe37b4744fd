"""`solve`, `steady_state`, `methods` and `equations` for reactions and metapopulations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from netspread.errors import NetspreadError, listing, unknown
from netspread.model.model import Model
from netspread.model.reactions import Reactions, scheme_of
from netspread.network.graph import Network
from netspread.results.outcome import Breakdown
from netspread.results.particles import ParticleResult, ParticleSteadyState
from netspread.scenario.limits import check_result_size
from netspread.scenario.particles import (
    Habitat,
    particle_times,
    resolve_start,
    resolve_subjects,
    stages_of,
)
from netspread.theory.inputs import SMALL_SEED, input_kind
from netspread.theory.ode import integrate, settle
from netspread.theory.particles.field import Field, transport, unit_for
from netspread.theory.recording import KEPT_BY_DEFAULT, Classes, degree_classes

if TYPE_CHECKING:
    from netspread.theory.levels import Methods
    from netspread.theory.printing import Equations

ASSUMPTIONS = {
    "well_mixed": "Mass action, with the same numbers on every node.",
    "hmf": "Mass action; nodes of one degree are alike, and a hop ends on a random link's end.",
    "hmf_correlated": (
        "Mass action; nodes of one degree are alike, and hops join degrees as the real links do."
    ),
    "qmf": "Mass action on each node, with hops along the real links.",
}


def particle_methods(model: Model, net: Any) -> Methods:
    from netspread.theory.levels import Methods, all_levels

    _, habitat = resolve_subjects(model, net)
    reasons = {level.name: _refusal(level.name, habitat) for level in all_levels()}
    usable = {name: ASSUMPTIONS[name] for name, reason in reasons.items() if not reason}
    return Methods(usable, {name: reason for name, reason in reasons.items() if reason})


def check_method(method: Any, habitat: Habitat | None) -> None:
    if not isinstance(method, str) or method not in ASSUMPTIONS:
        raise unknown("theory of reactions", method, ASSUMPTIONS)
    if habitat is not None and (reason := _refusal(method, habitat)):
        usable = listing(name for name in ASSUMPTIONS if not _refusal(name, habitat))
        others = f" Methods that do: {usable}." if usable else ""
        raise NetspreadError(f"The method {method} does not apply: {reason}.{others}")


def particle_equations(model: Reactions, *, method: str) -> Equations:
    from netspread.theory.particles.symbolic import mass_action

    check_method(method, None)
    return mass_action(model, method)


def solve_particles(
    model: Model,
    net: Any,
    *,
    method: str,
    initial: Any,
    t_max: float | None = None,
    times: Any = None,
    record: str | None = None,
    schedule: Any = None,
) -> ParticleResult:
    """The mass-action course. The arguments are those of `solve`."""
    model, habitat = resolve_subjects(model, net)
    check_method(method, habitat)
    if record is not None and (not isinstance(record, str) or record != "nodes"):
        raise NetspreadError(f'A theory takes record="nodes" or nothing, not {record!r}.')
    grid = particle_times(t_max, times)
    starts, models, plain_schedule = stages_of(model, habitat, schedule, grid[-1])
    start = resolve_start(model.states, habitat, initial, whole=False)
    moves = transport(method, habitat)
    densities = moves.densities(habitat, start)
    fields = [Field(scheme_of(stage), moves) for stage in models]
    course = _course(fields, starts, densities, grid)
    counts, breakdown = _gather(course, len(grid), habitat, moves.classes, densities.size, record)
    settings, notes = habitat.described(model)
    return ParticleResult(
        model=model,
        network=habitat.net,
        method=method,
        counts=counts[None],
        n_nodes=habitat.n_nodes,
        times=grid,
        settings=settings | {"initial": start.given, "schedule": plain_schedule},
        notes=notes,
        _breakdown=breakdown,
    )


def particle_steady_state(
    model: Model, net: Any, *, method: str, initial: Any = None
) -> ParticleSteadyState:
    """Where the mass-action equations lead from `initial`.

    Without it, a metapopulation starts from a trace of infection, and a network from one particle
    of each species a node, unless the reactions conserve something that the start would fix.
    """
    model, habitat = resolve_subjects(model, net)
    check_method(method, habitat)
    settings, notes = habitat.described(model)
    if initial is None:
        initial, what = _usual_start(model, habitat)
        notes += (f"This is where {what} leads; give initial= for another start.",)
    start = resolve_start(model.states, habitat, initial, whole=False)
    moves = transport(method, habitat)
    end = at_rest(Field(scheme_of(model), moves), moves.densities(habitat, start))
    counts, kept = _gather([end], 1, habitat, moves.classes, end.size, "nodes")
    return ParticleSteadyState(
        model=model,
        network=habitat.net,
        method=method,
        counts=counts,
        n_nodes=habitat.n_nodes,
        settings=settings | {"initial": start.given},
        notes=notes,
        _breakdown=Breakdown(kept.probabilities[0], kept.degrees, kept.sizes, kept.class_of_node),
    )


def at_rest(field: Field, densities: np.ndarray) -> np.ndarray:
    # A decay as t^(−1/2) or slower is too slow to follow, but its end is plain.
    if field.scheme.dies_out():
        return np.zeros(densities.shape)
    unit = unit_for(densities)
    with np.errstate(over="ignore", invalid="ignore"):
        end = settle(field.system(unit), densities.ravel() / unit)
    return unit * end.reshape(densities.shape)


def _refusal(method: str, habitat: Habitat) -> str | None:
    kind = input_kind(habitat.net)
    if method not in ASSUMPTIONS:
        return "it is made for one state a node"
    if habitat.places and method.startswith("hmf"):
        return "places of one degree differ in their populations"
    if kind == "continuous":
        return "it needs a network or a table of degrees, not a continuous degree distribution"
    if kind == "distribution" and not math.isfinite(habitat.net.mean):
        return "the mean degree is infinite"
    if kind == "distribution" and method in ("hmf_correlated", "qmf"):
        return "it needs a network, not a table of degrees"
    if kind == "annealed" and method == "hmf_correlated":
        return "it needs stored edges, and an annealed network has none"
    return None


def _usual_start(model: Reactions, habitat: Habitat) -> tuple[dict[str, float], str]:
    scheme, states = scheme_of(model), np.array(model.states)
    if habitat.places and "S" in model.states:
        if (infected := states[scheme.spreaders(scheme.closure(states == "S"))]).size:
            return dict.fromkeys(infected.tolist(), SMALL_SEED), "a very small infection"
    elif not habitat.places and np.linalg.matrix_rank(scheme.changes) == len(states):
        return dict.fromkeys(model.states, 1.0), "one particle of each species a node"
    raise NetspreadError(
        "Where these reactions end depends on how they start. Say how, as in "
        f"initial={dict.fromkeys(model.states[:2], 0.5)}."
    )


def _course(
    fields: list[Field], starts: np.ndarray, densities: np.ndarray, times: np.ndarray
) -> Iterator[np.ndarray]:
    """The densities at `times`, restarting the solver where each field takes over."""
    unit = unit_for(densities)
    state, done = densities.ravel() / unit, 0
    for field, begin, end in zip(fields, starts, [*starts[1:], times[-1]], strict=True):
        wanted = times[done : np.searchsorted(times, end, side="right")]
        done += len(wanted)
        stretch = integrate(field.system(unit), state, np.union1d(wanted, [end]) - begin)
        for row, state in enumerate(stretch):
            if row < len(wanted):
                yield unit * state.reshape(densities.shape)


def _gather(
    course: Iterable[np.ndarray],
    n_times: int,
    habitat: Habitat,
    classes: Classes,
    size: int,
    record: str | None,
) -> tuple[np.ndarray, Breakdown]:
    """Counts, time × species, and the densities by node or degree."""
    net, groups = habitat.net, degree_classes(habitat.net)
    on_nodes = isinstance(net, Network) and classes.of_node is None
    merged = on_nodes and record is None and n_times * size > KEPT_BY_DEFAULT
    if not merged:
        check_result_size("The densities", (n_times, size), "Ask for fewer times.")
    counts, rows = [], []
    for densities in course:
        # An integrator's error may leave a value a hair below zero.
        table = np.maximum(densities, 0.0)
        counts.append(table @ classes.sizes)
        rows.append(np.array([groups.mean(row) for row in table]).T if merged else table.T)
    kept = np.array(rows)
    if on_nodes and not merged:
        return np.array(counts), Breakdown(kept, net.degrees)
    kept = np.broadcast_to(kept, (n_times, len(groups.sizes), kept.shape[-1]))
    degrees = groups.degrees.astype(np.int64) if isinstance(net, Network) else groups.degrees
    of_node = None if merged else groups.of_node
    return np.array(counts), Breakdown(kept, degrees, groups.sizes, of_node)
