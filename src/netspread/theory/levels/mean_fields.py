"""The four mean fields in continuous time: one set of equations, under four kinds of mixing."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.network.annealed import AnnealedNetwork
from netspread.network.graph import Network
from netspread.theory.contract import Invasion, Level, Problem, Solution
from netspread.theory.dynamics import come_to_rest, follow
from netspread.theory.mean_field.contagion import contagion_steady
from netspread.theory.mean_field.field import Field
from netspread.theory.mean_field.invasion import invasion
from netspread.theory.mean_field.mixing import Mixing, measured_mixing, node_mixing, random_mixing
from netspread.theory.recording import Recorder, degree_classes, one_class

# None follows the model: k − 1 where an infector can never be susceptible again.
_EXCESS = {"excess": (None, True, False)}


def _level(mixing: Callable[[Any], Mixing], size: Callable[[Any], float], **details: Any) -> Level:
    def field(problem: Problem) -> Field:
        return Field(problem.rules, mixing(problem.net), chosen_excess(problem))

    def course(problem: Problem, times: np.ndarray | None) -> Solution:
        return follow(field(problem).dynamics(problem), problem, times)

    def threshold(problem: Problem) -> Invasion:
        return invasion(problem, mixing(problem.net), chosen_excess(problem))

    return Level(
        cost=lambda model, net: size(net) * (len(model.states) + len(rules_of(model).contacts)) / 3,
        course=course,
        steady=lambda problem: _steady(field(problem), problem),
        threshold=threshold,
        **details,
    )


def chosen_excess(problem: Problem) -> bool | None:
    chosen = problem.options.get("excess", False)
    # The arc that brought an infection is not among those that pass it on.
    net = problem.net
    one_way = isinstance(net, AnnealedNetwork) or (isinstance(net, Network) and net.directed)
    return False if chosen is None and one_way else chosen


def _steady(field: Field, problem: Problem) -> Solution:
    classes = field.mixing.classes
    shares = contagion_steady(field, classes.start(problem.initial), problem.vanishing_seed)
    if shares is None:
        return come_to_rest(field.dynamics(problem), problem)
    recorder = Recorder(problem, classes, None)
    recorder.add(shares)
    return recorder.solution()


def _infinite_mean(model: Model, net: Any) -> str | None:
    finite = net is None or isinstance(net, Network) or math.isfinite(net.mean)
    return None if finite else "the mean degree is infinite"


def _n_degrees(net: Any) -> float:
    return len(np.unique(net.degrees))


def _equations(form: str, **fixed: Any) -> Callable[[Model, Mapping[str, Any]], Any]:
    def build(model: Model, options: Mapping[str, Any]) -> Any:
        from netspread.theory.mean_field import symbolic

        return getattr(symbolic, form)(model, **options, **fixed)

    return build


LEVELS = (
    _level(
        lambda net: random_mixing(net, one_class(net)),
        lambda net: 1,
        name="well_mixed",
        assumes="Every node has the mean degree and meets all others alike.",
        rank=10,
        inputs=("network", "annealed", "distribution", "continuous"),
        refusal=_infinite_mean,
        equations=_equations("well_mixed_equations"),
    ),
    _level(
        lambda net: random_mixing(net, degree_classes(net)),
        _n_degrees,
        name="hmf",
        assumes="Nodes of one degree are alike, and links are redrawn at random all the time.",
        rank=20,
        inputs=("network", "annealed", "distribution"),
        options=_EXCESS,
        refusal=_infinite_mean,
        equations=_equations("degree_equations", correlated=False),
    ),
    _level(
        measured_mixing,
        lambda net: min(_n_degrees(net) ** 2, len(net.indices) + 1),
        name="hmf_correlated",
        assumes="Nodes of one degree are alike; links are redrawn, but join the same degrees.",
        rank=30,
        options=_EXCESS,
        equations=_equations("degree_equations", correlated=True),
    ),
    _level(
        node_mixing,
        lambda net: net.indptr[-1] + 4 * net.n_nodes,
        name="qmf",
        assumes="Keeps every link, but takes the states of neighbours to be independent.",
        rank=40,
        inputs=("network", "annealed"),
        equations=_equations("node_equations"),
    ),
)
