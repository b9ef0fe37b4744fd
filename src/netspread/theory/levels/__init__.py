"""The levels of theory, and the choice among them.

To add a level, add a module or subpackage here that defines ``LEVELS``, a tuple of
`contract.Level`. Nothing else lists it. Every module here is imported at the first use of any
theory, so import SymPy and kernels inside functions. A `Level` holds:

name, clock, inputs
    Levels may share a name if they differ in the `model.clock` or the inputs that they serve:
    ``"network"``, ``"annealed"``, ``"distribution"`` (a table of degrees) or ``"continuous"``
    (a density).
assumes, rank
    One line for users, and the place in lists: well_mixed 10, hmf 20, hmf_correlated 30, qmf 40,
    pair 50, edge_based 60, message_passing 70, ame 80, exact 90.
options
    Each keyword option with its allowed values, the default first.
refusal(model, net)
    Why it does not apply, as a clause such as "it needs an undirected network", or None. It must
    be quick. `net` is None when only equations are asked for.
cost(model, net)
    About how many numbers one evaluation of its equations touches. A time course takes roughly a
    thousand evaluations, so 1e6 stands for a few seconds.
course(problem, times), steady(problem)
    Each returns a `Solution`. `times` is None for "to the end". Differential equations need only
    be described as a `dynamics.Dynamics`: `dynamics.follow` and `dynamics.come_to_rest` do the
    rest, on the drivers of `ode`. Other levels can fill a `recording.Recorder` themselves.
threshold(problem)
    Returns an `Invasion`, having done once whatever does not depend on the parameters.
    `roots.find_crossing` then searches its margin over the varied parameter.
equations(model, options)
    Returns `printing.Equations`, built with the helpers of that module.

Any of the last four may be left out; asking for it is then refused, naming the levels that have
it. A solver that fails raises `ode.NotConverged`.

Rates that differ between nodes are refused for every level that `by_node` does not list.

A level sees only rates: `waiting.choice` hands it the Erlang stages of a model with waiting times,
or refuses for it. `counting.choice` does the like for rates that depend on neighbour counts.
"""

import functools
import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from netspread.errors import NetspreadError, listing, unknown
from netspread.model.counted import Counted
from netspread.model.model import Model, rules_of
from netspread.model.rules import Timed
from netspread.network.temporal import TemporalNetwork
from netspread.scenario.particles import or_particles
from netspread.theory.by_node import why_not_by_node
from netspread.theory.contract import Level
from netspread.theory.inputs import as_input, input_kind
from netspread.theory.particles.verbs import particle_methods

Task = Literal["course", "steady", "threshold", "equations"]

_PRODUCTS = {
    "course": "time course",
    "steady": "steady state",
    "threshold": "threshold",
    "equations": "printed equations",
}
_INPUTS = {
    "network": "a network",
    "annealed": "an annealed network",
    "distribution": "a table of degrees",
    "continuous": "a continuous degree distribution",
}


class Methods(Mapping[str, str]):
    """The theories that apply, each with what it assumes. `refused` says why the others do not."""

    def __init__(self, assumptions: Mapping[str, str], refused: Mapping[str, str]) -> None:
        self._assumptions = dict(assumptions)
        self.refused = dict(refused)

    def __getitem__(self, name: str) -> str:
        return self._assumptions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._assumptions)

    def __len__(self) -> int:
        return len(self._assumptions)

    def __repr__(self) -> str:
        lines = {**self, **{name: f"Does not apply: {why}." for name, why in self.refused.items()}}
        width = max(map(len, lines))
        return "\n".join(f"{name:{width}}  {line}" for name, line in lines.items())


@or_particles(particle_methods)
def methods(model: Model, net: Any) -> Methods:
    """Which theories apply to a model on a network, and why the others do not.

    The result maps each name that applies to what it assumes; its `refused` maps the rest to
    the reason.

    >>> import netspread as ns
    >>> found = ns.methods(ns.models.sis(beta=1, mu=1), ns.DegreeDistribution.poisson(4))
    >>> "hmf" in found, found.refused["qmf"]
    (True, 'it needs a network, not a table of degrees')
    """
    if isinstance(net, TemporalNetwork):
        reason = "it needs a static network, such as contacts.aggregated()"
        return Methods({}, {level.name: reason for level in all_levels()})
    usable, refused = survey(model, as_input(net))
    return Methods({name: level.assumes for name, level in usable.items()}, refused)


@functools.cache
def all_levels() -> tuple[Level, ...]:
    """Every level, from the crudest to the finest."""
    names = (module.name for module in pkgutil.iter_modules(__path__))
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    found = (level for module in modules for level in getattr(module, "LEVELS", ()))
    return tuple(sorted(found, key=lambda level: level.rank))


def survey(
    model: Model, net: Any, task: Task | None = None
) -> tuple[dict[str, Level], dict[str, str]]:
    """The levels that can do `task`, and the reason for each name that cannot."""
    rules_of(model)
    names = dict.fromkeys(level.name for level in all_levels())
    verdicts = {name: _verdict(name, model, net, task) for name in names}
    return (
        {name: level for name, level in verdicts.items() if isinstance(level, Level)},
        {name: reason for name, reason in verdicts.items() if isinstance(reason, str)},
    )


def choose(
    method: Any, model: Model, net: Any, task: Task, options: Mapping[str, Any]
) -> tuple[Level, dict[str, Any]]:
    """The level that a user named, with a value for each of its options."""
    rules_of(model)
    names = list(dict.fromkeys(level.name for level in all_levels()))
    if not isinstance(method, str) or method not in names:
        raise unknown("method", method, names)
    level = _verdict(method, model, net, task)
    if isinstance(level, str):
        usable, _ = survey(model, net, task)
        others = f"Methods that do: {listing(usable)}." if usable else "No other theory does."
        if isinstance(rules_of(model), Timed):
            others += " Simulation takes any law, and methods(model, net) lists the theories."
        raise NetspreadError(f"The method {method} does not apply: {level}. {others}")
    for name, value in options.items():
        if name not in level.options:
            raise unknown(f"option of {method}", name, level.options)
        if not any(_same(value, allowed) for allowed in level.options[name]):
            choices = listing(map(repr, level.options[name]))
            raise NetspreadError(f"{name} cannot be {value!r}. Choose from: {choices}.")
    return level, {name: values[0] for name, values in level.options.items()} | dict(options)


def _same(value: Any, allowed: Any) -> bool:
    return isinstance(value, type(allowed)) and value == allowed


def _verdict(name: str, model: Model, net: Any, task: Task | None) -> Level | str:
    timed = [level for level in all_levels() if (level.name, level.clock) == (name, model.clock)]
    if not timed:
        return f"it has no form in {model.clock} time"
    fitting = [level for level in timed if net is None or input_kind(net) in level.inputs]
    if not fitting:
        kinds = (kind for level in timed for kind in level.inputs if kind != "annealed")
        needed = dict.fromkeys(_INPUTS[kind] for kind in kinds)
        if input_kind(net) == "annealed":
            return "it needs stored edges, and an annealed network has none"
        return f"it needs {' or '.join(needed)}, not {_INPUTS[input_kind(net)]}"
    reasons = []
    # With no input to decide, the form for networks speaks for the name.
    for level in sorted(fitting, key=lambda level: "network" not in level.inputs):
        if task is not None and getattr(level, task) is None:
            reasons.append(f"it gives no {_PRODUCTS[task]}")
        elif reason := why_not_by_node(level, rules_of(model), task):
            reasons.append(reason)
        elif isinstance(form := _for_model(level, model, task), str):
            reasons.append(form)
        elif reason := form.refusal(model, net):
            reasons.append(reason)
        else:
            return form
    return reasons[0]


def _for_model(level: Level, model: Model, task: Task | None) -> Level | str:
    if isinstance(rules := rules_of(model), Counted):
        from netspread.theory.counting.choice import with_counts

        return with_counts(level)
    if not isinstance(rules, Timed):
        return level
    from netspread.theory.waiting.choice import with_waiting_times

    return with_waiting_times(level, rules, task)
