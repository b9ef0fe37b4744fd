"""What a sweep measures: the choice from the model, and its value at one point by each method."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, positive_number
from netspread.model.model import Model, rules_of, state_index
from netspread.model.structure import (
    must_stop,
    reachable,
    roles,
    susceptible_state,
    usual_susceptible,
)
from netspread.network.graph import Network
from netspread.results.outcome import Outcome
from netspread.simulation.final_size import final_size
from netspread.simulation.simulate import simulate
from netspread.studies.checkpoint import Reading
from netspread.studies.compare import whole_start
from netspread.studies.quasi_stationary import quasi_stationary
from netspread.studies.revived import first_case, mortal_states
from netspread.theory.inputs import start_on
from netspread.theory.levels import Task, survey
from netspread.theory.master.process import infected_states
from netspread.theory.ode import NotConverged
from netspread.theory.solve import solve
from netspread.theory.steady import steady_state

_STOPS = "The model must stop here, so this is where it ends from a fully infected start."


@dataclass(frozen=True, kw_only=True)
class Measure:
    """The share of all nodes that is in `states`, less `offset`, at `t_max` or in the long run.

    Attributes:
        surviving: Simulate the quasi-stationary state, since plain runs would die out.
        ever: This is the number ever infected, which `final_size` simulates.
        obstacle: Why no theory can give it, if none can.
    """

    name: str = ""
    states: tuple[str, ...] = ()
    initial: Mapping[str, Any] | None
    immune: Sequence[Any] | None
    t_max: float | None
    offset: float = 0.0
    surviving: bool = False
    ever: bool = False
    obstacle: str = ""
    notes: tuple[str, ...] = ()

    @property
    def task(self) -> Task:
        return "steady" if self.t_max is None else "course"

    def simulated(
        self, model: Model, net: Network, runs: int, precision: float, **how: Any
    ) -> Reading:
        """`how` is the seed and the workers."""
        how["immune"] = self.immune
        if self.surviving and not must_stop(rules_of(model)):
            state = quasi_stationary(model, net, precision=precision, **how)
            lone = len(self.states) == 1
            error = state.stderr(self.states[0]) if lone else state.prevalence_stderr
            notes = tuple(note for note in state.notes if "decay rate" not in note)
            return Reading(self._share(state), float(error), notes)
        start = _all_infected(model) if self.surviving else self.initial
        how |= {"initial": start, "runs": runs, "progress": False}
        if self.ever and self.t_max is None:
            shares = final_size(model, net, **how) / net.n_nodes
        else:
            shares = self._shares(simulate(model, net, times=self._times, **how))
        # Differences, so that runs which all agree have no error from rounding.
        error = (shares - shares[0]).std(ddof=1) / math.sqrt(runs)
        return Reading(float(shares.mean()), float(error), (_STOPS,) * self.surviving)

    def solved(self, model: Model, net: Any, method: str) -> Reading:
        """NaN, with the reason, where the theory does not apply or does not converge."""
        if reason := survey(model, net, self.task)[1].get(method):
            return Reading(math.nan, notes=(f"It does not apply: {reason}.",))
        given: dict[str, Any] = {"method": method, "immune": self.immune}
        outcome: Outcome
        try:
            if self.t_max is not None:
                outcome = solve(model, net, initial=self.initial, times=self._times, **given)
            elif self.surviving and must_stop(rules_of(model)):
                outcome = steady_state(model, net, initial=_all_infected(model), **given)
            elif self.surviving and method == "exact":
                outcome = quasi_stationary(model, net, **given)
            else:
                outcome = steady_state(model, net, initial=self.initial, **given)
        except NotConverged as failure:
            return Reading(math.nan, notes=(str(failure),))
        return Reading(self._share(outcome), notes=outcome.notes)

    @property
    def _times(self) -> list[float] | None:
        return None if self.t_max is None else [0, self.t_max]

    def _share(self, outcome: Outcome) -> float:
        return float(self._shares(outcome).mean())

    def _shares(self, outcome: Any) -> np.ndarray:
        """For each run."""
        return sum(outcome.final(state) for state in self.states) / outcome.n_nodes - self.offset


def choose_measure(
    models: Sequence[Model],
    net: Any,
    *,
    simulating: bool,
    state: str | None,
    initial: Mapping[str, Any] | None,
    immune: Iterable[Any] | None,
    t_max: float | None,
) -> Measure:
    """One measure for all points, although a rate of 0 at some may change what can happen."""
    model, stops = typical(models), all(must_stop(rules_of(one)) for one in models)
    rules, names = rules_of(model), model.states
    t_max = None if t_max is None else positive_number("t_max", t_max)
    mortal = all(map(_can_die_out, models))
    surviving = t_max is None and not stops and mortal
    if simulating and t_max is None and not stops and not mortal:
        raise NetspreadError(
            "This model neither stops nor has an infection that can die out, so its simulation "
            "has no natural end. Say when to measure with t_max (--t-max)."
        )
    # Taken once, since they may come from an iterator.
    if immune is not None:
        start = start_on(model, net, {"rest": names[0]}, immune)
        immune = net.labels_at(start.immune).tolist() if len(start.immune) else None
    notes: tuple[str, ...] = ()
    if initial is None and not surviving and (simulating or t_max is not None):
        initial = _few_infected(model, net, len(immune or ()))
        notes = ("Every method starts from {1:,} in {0}.".format(*next(iter(initial.items()))),)
    elif initial is not None and surviving and simulating:
        notes = ("The quasi-stationary simulation has no use for initial; only theories took it.",)
    start = start_on(
        model,
        net,
        initial if initial is not None else {"rest": names[susceptible_state(rules)]},
        immune,
    )
    if initial is not None and isinstance(net, Network):
        initial = start.described(net)["initial"]
        if simulating and not surviving:
            initial = whole_start(model, net, initial, immune)
            start = start_on(model, net, initial, immune)

    when = "" if t_max is None else f" at t = {t_max:g}"
    measure = Measure(initial=initial, immune=immune, t_max=t_max, surviving=surviving, notes=notes)
    if state is not None:
        state = names[state_index(names, state)]
        kind = "" if when else "final " if stops else "long-run "
        return replace(measure, name=f"{kind}share in {state}{when}", states=(state,))
    susceptible = usual_susceptible(names, start.rest) if stops else susceptible_state(rules)
    if not (infected := roles(rules, susceptible).infected):
        raise NetspreadError(
            "This model has no infection to measure. Name a state, as in "
            f"state={names[-1]!r} (--state {names[-1]})."
        )
    if not stops:
        name = f"prevalence{when}" if when else "endemic prevalence"
        return replace(measure, name=name, states=tuple(names[s] for s in sorted(infected)))

    moves = {move for one in models for move in rules_of(one).moves()}
    reached = reachable(infected, moves)
    later = reached - infected
    shortcuts = [
        after for before, after in sorted(moves) if before not in reached and after in later
    ]
    obstacle = ""
    if shortcuts or any(before in later and after in infected for before, after in moves):
        mixed = names[shortcuts[0] if shortcuts else min(later)]
        obstacle = (
            f"the nodes in {mixed} that were infected cannot be told from those that were not; "
            "name a state to measure with state (--state)"
        )
        if when:
            raise NetspreadError(f"With t_max, {obstacle}.")
    return replace(
        measure,
        name=f"share infected by t = {t_max:g}" if when else "final size",
        states=tuple(names[s] for s in sorted(reached)),
        offset=float(start.expected_counts()[sorted(later)].sum()) / start.n_nodes,
        ever=True,
        obstacle=obstacle,
    )


def typical(models: Sequence[Model]) -> Model:
    """One in which the fewest transitions are switched off."""
    return max(models, key=lambda model: len(list(rules_of(model).moves())))


def _can_die_out(model: Model) -> bool:
    try:
        return bool(mortal_states(rules_of(model)))
    except NetspreadError:
        return False


def _all_infected(model: Model) -> dict[str, Any]:
    rules = rules_of(model)
    return {model.states[first_case(rules, infected_states(rules))]: "rest"}


def _few_infected(model: Model, net: Any, n_immune: int) -> dict[str, Any]:
    """N^(1/3) nodes: seldom lost by chance, yet they blur a threshold no more than N does."""
    rules = rules_of(model)
    if not (infected := infected_states(rules)) or not isinstance(net, Network):
        raise NetspreadError(
            "There is no usual start here. Give one, as in "
            f"initial={{{model.states[-1]!r}: 0.01}} (--initial {model.states[-1]}=1%)."
        )
    count = max(1, round((net.n_nodes - n_immune) ** (1 / 3)))
    healthy = model.states[susceptible_state(rules)]
    return {model.states[first_case(rules, infected)]: count, healthy: "rest"}
