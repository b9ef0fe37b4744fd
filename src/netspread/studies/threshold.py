"""The epidemic threshold, by any method."""

import contextlib
import functools
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, unknown
from netspread.model.by_node import split_rate
from netspread.model.expression import normal_name
from netspread.model.model import Model, multipliers_of, rules_of
from netspread.model.node_values import NodeValues
from netspread.model.structure import roles, susceptible_state
from netspread.results.threshold import Curve, Threshold, limit_value
from netspread.runtime.seeds import Seed
from netspread.scenario.node_values import OutOfRange
from netspread.scenario.particles import or_particles
from netspread.studies.probes import PROBES
from netspread.studies.simulated_threshold import by_simulation
from netspread.theory.contract import Invasion, Level, Problem
from netspread.theory.inputs import as_input, start_on
from netspread.theory.levels import all_levels, choose
from netspread.theory.particles.stability import particle_threshold
from netspread.theory.roots import find_crossing

_CURVE_POINTS = 40


@or_particles(particle_threshold)
def threshold(
    model: Model,
    net: Any,
    *,
    vary: str = "beta",
    method: str,
    immune: Any = None,
    precision: float | None = None,
    seed: Seed = None,
    workers: int | None = None,
    **options: Any,
) -> Threshold:
    """The value of one parameter at which a small infection starts to grow.

    A theory finds it by linearising its equations at the infection-free state. A simulation
    finds the peak of a curve, which marks the threshold of this very network. The other
    parameters keep the model's values.

    Args:
        net: A network or, where the method needs only degrees, a `DegreeDistribution`.
        vary: Any parameter of the model. Positive values are searched, outwards from its own.
        method: A theory of `methods(model, net)`; or by simulation ``"susceptibility"`` or
            ``"lifespan"`` for a model like SIS, and ``"outbreak"`` for one like SIR.
        immune: Labels of nodes that take no part.
        precision: The relative standard error that a simulation must reach. By default it is
            0.01, and 0.005 where that is cheap.
        seed, workers: As for `simulate`. A theory needs none of these three, and ignores them.
        **options: The method's own, such as ``excess=False`` for `hmf` or ``coverage=0.5`` for
            `lifespan`. With ``fit=True`` a simulation fits even a peak that is narrower than
            the precision, and so finds its height.

    >>> import netspread as ns
    >>> threshold(ns.models.sis(beta=0.2, mu=1), ns.networks.star(100), method="qmf")
    <Threshold: qmf; spreads above beta = 0.1
    At beta = 0.2: R0 2, growth rate 1, outbreak probability 0.1308>
    """
    rules = rules_of(model)
    name = normal_name(vary) if isinstance(vary, str) else repr(vary)
    if name not in model.parameters:
        raise unknown("parameter to vary", vary, model.parameters)
    if isinstance(value := model.parameters[name], NodeValues):
        raise value.not_a_number()
    if not isinstance(model.parameters[name], Real):
        raise NetspreadError(
            f"Only a number can be varied, and {name} is not one. Vary another parameter, or "
            "write the law with a number to vary, as in 'I -> R ~ gamma(mean=days, sd=2)'."
        )
    if not roles(rules, susceptible_state(rules)).infected:
        raise NetspreadError(
            "Nothing in this model spreads to a susceptible state, so it has no threshold. It "
            "needs a contact such as 'S + I -> I + I : beta'."
        )
    if isinstance(method, str) and method in PROBES:
        effort: dict[str, Any] = {
            "precision": precision,
            "seed": seed,
            "workers": workers,
            "options": options,
        }
        direction = _direction(model, name)
        return by_simulation(model, net, name, method, direction, immune=immune, **effort)
    theories = [level.name for level in all_levels()]
    if not isinstance(method, str) or method not in theories:
        raise unknown("method", method, [*PROBES, *dict.fromkeys(theories)])
    return _by_theory(model, as_input(net), name, method, immune, options)


def linearised(
    model: Model, net: Any, method: str, immune: Any, options: Mapping[str, Any]
) -> tuple[Level, Invasion]:
    """The theory of that name, and what it says of a small infection in a healthy population."""
    level, chosen = choose(method, model, net, "threshold", options)
    assert level.threshold is not None
    healthy = {model.states[susceptible_state(rules_of(model))]: "rest"}
    problem = Problem(model, net, start_on(model, net, healthy, immune), chosen)
    return level, level.threshold(problem)


def _by_theory(
    model: Model, net: Any, vary: str, method: str, immune: Any, options: dict[str, Any]
) -> Threshold:
    level, invasion = linearised(model, net, method, immune, options)
    value, above = find_crossing(invasion.margin, model, vary)
    spreads: Any = "above" if above else "below"
    if value is None:
        spreads = "always" if above else "never"
        value = limit_value(_direction(model, vary), above)
    return Threshold(
        model=model,
        network=net,
        method=method,
        vary=vary,
        value=value,
        spreads=spreads,
        **invasion.indicators(model)._asdict(),
        assumption=level.assumes,
        settings={"immune": immune, **options},
        _curve=functools.partial(_trace, invasion, model, vary, value),
    )


def _direction(model: Model, vary: str) -> int:
    """1 if the parameter speeds infection or slows recovery, −1 if the reverse, 0 if unclear."""
    rules = rules_of(model)
    infected = roles(rules, susceptible_state(rules)).infected
    moves = [(rule.before, rule.after, rule.written.rate) for rule in rules.spontaneous]
    moves += [(rule.target, rule.target_after, rule.written.rate) for rule in rules.contacts]
    low = abs(model.parameters[vary]) or 0.5
    signs = {1} if vary in multipliers_of(model) else set()
    for before, after, rate in moves:
        try:
            slow, fast = (
                split_rate(rate, {**model.parameters, vary: x})[0] for x in (low, low * 1.001)
            )
            rise = (fast > slow) - (fast < slow)
        except (ArithmeticError, TypeError):
            return 0
        signs.add(rise * ((after in infected) - (before in infected)))
    return sum(signs)


def _trace(invasion: Invasion, model: Model, vary: str, critical: float) -> Curve:
    centre = critical if 0 < critical < math.inf else abs(model.parameters[vary]) or 0.5
    points = []
    for value in np.linspace(centre / 4, 2 * centre, _CURVE_POINTS):
        try:
            varied = model.with_parameters(**{vary: value})
        except NetspreadError:
            continue
        with contextlib.suppress(OutOfRange):
            points.append((value, invasion.margin(varied)))
    values, heights = np.reshape(points, (-1, 2)).T
    return Curve(invasion.margin_name, values, heights)
