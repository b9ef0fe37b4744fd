"""`final_size`: how many nodes an epidemic ever reaches."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netspread.errors import whole_number
from netspread.model.model import Model, rules_of
from netspread.model.rules import Rules, law_of, opened
from netspread.model.structure import reachable
from netspread.network.annealed import AnnealedNetwork
from netspread.network.convert import network_or_contacts
from netspread.network.graph import Network, frozen
from netspread.network.temporal import TemporalNetwork
from netspread.runtime.seeds import Seed, resolve_seed, stream_key
from netspread.scenario.ever_infected import outbreak_states, remembering
from netspread.scenario.initial import Initial, resolve_initial
from netspread.scenario.limits import check_result_size
from netspread.scenario.rates import arc_factors, end_factors, profile
from netspread.simulation.draw_tables import make_exits
from netspread.simulation.ensemble import Effort, drive, per_run, run_ensemble
from netspread.simulation.preparation import make_seeding, make_world
from netspread.simulation.samplers import sampler_for
from netspread.simulation.search import Course, search_runs
from netspread.simulation.seeding import Seeding


def final_size(
    model: Model,
    net: Any,
    *,
    initial: Mapping[str, Any] | None = None,
    runs: int = 1,
    seed: Seed = None,
    immune: Iterable[Any] | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> np.ndarray:
    """The number of nodes ever infected in each run, the infected seeds included.

    A state counts as infected if it infects others, or leads by itself to one that does. Where
    the order of events cannot matter (SI, SIR, SEIR and the like) the answer comes from a search
    with no times, several times faster than `simulate`. Any other model that must stop, any with
    a law on a contact and any in discrete time is simulated to its end. The arguments are those of
    `simulate`.

    >>> import netspread as ns
    >>> ns.final_size(ns.models.si(beta=1), ns.networks.star(9), initial={"I": 1}, runs=2).tolist()
    [10, 10]
    """
    rules = rules_of(model)
    net = network_or_contacts(net)
    start = resolve_initial(rules.states, net, initial, immune)
    effort = Effort(whole_number("runs", runs, least=1), workers, progress, executor)
    check_result_size("The sizes of all runs", (effort.runs,), "Ask for fewer runs.")
    susceptible, infected = outbreak_states(rules, start, "simulate with t_max")
    key = stream_key(resolve_seed(seed))
    static = model.clock == "continuous" and not isinstance(net, AnnealedNetwork)
    searchable = static and start.rest == susceptible and not isinstance(net, TemporalNetwork)
    if searchable and _order_is_irrelevant(opened(rules), susceptible, infected):
        seeding = make_seeding(start, key)
        new_infections = per_run(_search, _course(rules, net, susceptible), seeding, effort=effort)
        return new_infections + seeding.counts[sorted(infected)].sum()
    return _simulate_to_the_end(rules, net, start, infected, key, effort)


def _order_is_irrelevant(rules: Rules, susceptible: int, infected: frozenset[int]) -> bool:
    """Whether infection, always into one state, is all that contacts do and all that S can do."""
    contacts = [contact for contact in rules.contacts if contact.rate > 0]
    return (
        len({(contact.target_after, profile(contact)) for contact in contacts}) == 1
        and all(
            contact.target == susceptible != contact.source == contact.source_after
            and contact.target_after in infected
            and law_of(contact) is None
            for contact in contacts
        )
        and all(susceptible not in (r.before, r.after) for r in rules.spontaneous if r.rate > 0)
        and not any(r.before not in infected and r.after in infected for r in rules.spontaneous)
    )


def _course(rules: Rules, net: Network, susceptible: int) -> Course:
    rules = opened(rules)
    contacts = [contact for contact in rules.contacts if contact.rate > 0]
    force = np.zeros(len(rules.states))
    for contact in contacts:
        force[contact.source] += contact.rate
    weights = arc_factors(end_factors(contacts[0], net), net)
    return Course(
        susceptible=susceptible,
        entry=contacts[0].target_after,
        force=force,
        exits=make_exits(rules, net),
        last_exposure=_last_exposures(rules, force),
        indptr=net.indptr,
        indices=net.indices.view(np.uint32),
        weights=frozen(np.empty(0) if weights is None else weights),
    )


def _last_exposures(rules: Rules, force: np.ndarray) -> np.ndarray:
    live = [rule for rule in rules.spontaneous if rule.rate > 0]
    loud = reachable(np.flatnonzero(force).tolist(), {(rule.after, rule.before) for rule in live})
    means = np.zeros(len(force))
    for state in loud:
        exits = [rule for rule in live if rule.before == state]
        last = exits and not any(law_of(r) or r.factor or r.after in loud for r in exits)
        means[state] = force[state] / sum(rule.rate for rule in exits) if last else -1.0
    return means


def _search(course: Course, seeding: Seeding, effort: Effort) -> np.ndarray:
    sizes = np.empty(effort.runs, np.int64)
    job = effort.job("Searching")

    def work() -> None:
        world = make_world(seeding)._replace(touched=np.empty(len(seeding.fixed) + 1, np.uint32))
        drive(job, world, lambda stop: search_runs(world, course, seeding, sizes, stop), lambda: 0)

    job.run(work)
    return sizes


def _simulate_to_the_end(
    rules: Rules,
    net: Network,
    start: Initial,
    infected: frozenset[int],
    key: np.ndarray,
    effort: Effort,
) -> np.ndarray:
    marked, start, ever = remembering(rules, start, infected)
    sampler = sampler_for(marked, net, start.rest)
    counts = run_ensemble(sampler, make_seeding(start, key), np.array([np.inf]), effort).counts
    return counts[:, 0, ever].sum(axis=1)
