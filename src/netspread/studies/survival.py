"""`survival`: the chance that an infection is still there, and how long it lasts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, listing, whole_number
from netspread.model.model import Model, rules_of
from netspread.network.convert import as_network
from netspread.results.survival import Survival
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.scenario.initial import resolve_initial
from netspread.scenario.limits import check_result_size
from netspread.scenario.times import output_times
from netspread.simulation.ensemble import Effort
from netspread.simulation.lifetimes import Limits, take_lifetimes
from netspread.simulation.preparation import make_seeding
from netspread.studies.mortality import mortal_states, one_case


def survival(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    t_max: float | None = None,
    times: Any = None,
    runs: int = 1000,
    seed: Seed = None,
    immune: Iterable[Any] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Survival:
    """Follow runs until no node is infected, latent ones included, or to the last time asked.

    The arguments are those of `simulate`. By default each run starts from one random new case.

    >>> import netspread as ns
    >>> sis, pair = ns.models.sis(beta=1, mu=1), ns.networks.complete(2)
    >>> round(ns.survival(sis, pair, t_max=100, runs=20_000, seed=1).mean_lifetime.value, 1)
    1.5
    """
    rules, net = rules_of(model), as_network(net)
    infected = mortal_states(rules)
    initial = one_case(rules) if initial is None else initial
    start = resolve_initial(rules.states, net, initial, immune)
    grid = output_times(rules, t_max, times)
    effort = Effort(whole_number("runs", runs, least=1), workers, progress)
    check_result_size("The lifetimes of all runs", (2, effort.runs), "Ask for fewer runs.")
    seed = resolve_seed(seed)
    seeding = make_seeding(start, stream_key(seed))
    if not seeding.counts[sorted(infected)].any():
        names = listing(rules.states[state] for state in sorted(infected))
        raise NetspreadError(f"No node starts infected. Put some in an infected state: {names}.")

    limits = Limits(t_max=math.inf if grid is None else grid[-1])
    lifetimes = take_lifetimes(rules, net, infected, seeding, limits, effort).lifetimes
    if grid is None:
        grid = output_times(rules, lifetimes[np.isfinite(lifetimes)].max(initial=0) or 1, None)
    assert grid is not None
    return Survival(
        model=model,
        network=net,
        times=grid,
        lifetimes=lifetimes,
        settings={"seed": seed, **start.described(net)},
    )
