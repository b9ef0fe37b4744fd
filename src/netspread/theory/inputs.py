"""What a theory is solved on, and how it starts."""

from typing import Any

from netspread.errors import NetspreadError
from netspread.model.model import Model, rules_of
from netspread.model.structure import roles, susceptible_state
from netspread.network.annealed import AnnealedNetwork
from netspread.network.convert import as_network
from netspread.network.degrees import DegreeDistribution
from netspread.network.graph import Network
from netspread.scenario.initial import Initial, resolve_initial
from netspread.theory.contract import Input

SMALL_SEED = 1e-10


def as_input(net: Any) -> Network | DegreeDistribution:
    return net if isinstance(net, DegreeDistribution) else as_network(net)


def input_kind(net: Any) -> Input:
    if isinstance(net, DegreeDistribution):
        return "continuous" if net.continuous else "distribution"
    return "annealed" if isinstance(net, AnnealedNetwork) else "network"


def start_on(model: Model, net: Any, initial: Any, immune: Any) -> Initial:
    return resolve_initial(model.states, net if isinstance(net, Network) else None, initial, immune)


def small_seed(model: Model) -> dict[str, Any]:
    """A susceptible population with a trace of each infected state."""
    rules = rules_of(model)
    susceptible = susceptible_state(rules)
    infected = roles(rules, susceptible).infected
    if not infected:
        raise NetspreadError(
            "Nothing in this model spreads to a susceptible state, so there is no usual start. "
            f"Give one, as in initial={{{model.states[0]!r}: 1.0}}."
        )
    seeds: dict[str, Any] = {model.states[state]: SMALL_SEED for state in infected}
    return seeds | {model.states[susceptible]: "rest"}
