"""The choice of an engine for a model."""

from netspread.errors import NetspreadError
from netspread.model.chances import Chances
from netspread.model.rules import Rules
from netspread.network.graph import Network
from netspread.simulation.ensemble import Sampler
from netspread.simulation.markov import MarkovSampler
from netspread.simulation.synchronous import SynchronousSampler


def sampler_for(rules: Rules, net: Network, rest: int, engine: str = "auto") -> Sampler:
    """`rest` is the state that most nodes start in."""
    if not isinstance(rules, Chances):
        return MarkovSampler(rules, net, rest, engine)
    if not isinstance(engine, str) or engine != "auto":
        raise NetspreadError(f"Discrete time has one engine, so leave out engine={engine!r}.")
    return SynchronousSampler(rules, net, rest)
