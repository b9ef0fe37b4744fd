"""The choice of an engine for a model."""

from netspread.errors import NetspreadError, unknown
from netspread.model.chances import Chances
from netspread.model.counted import Counted
from netspread.model.rules import Rules, Timed
from netspread.network.graph import Network
from netspread.network.temporal import TemporalNetwork
from netspread.simulation.counting.sampler import CountSampler
from netspread.simulation.ensemble import Sampler
from netspread.simulation.markov import ENGINES, MarkovSampler
from netspread.simulation.queue import QueueSampler
from netspread.simulation.synchronous import SynchronousSampler
from netspread.simulation.temporal import TemporalSampler


def sampler_for(rules: Rules, net: Network, rest: int, engine: str = "auto") -> Sampler:
    """`rest` is the state that most nodes start in."""
    if isinstance(rules, Counted):
        return CountSampler(rules, net, engine)
    if isinstance(net, TemporalNetwork):
        if not isinstance(engine, str) or engine != "auto":
            raise NetspreadError(f"Timed contacts have one engine, so leave out engine={engine!r}.")
        return TemporalSampler(rules, net)
    if isinstance(rules, Chances):
        if not isinstance(engine, str) or engine != "auto":
            raise NetspreadError(f"Discrete time has one engine, so leave out engine={engine!r}.")
        return SynchronousSampler(rules, net, rest)
    if not isinstance(engine, str) or engine not in (*ENGINES, "queue"):
        raise unknown("engine", engine, [*ENGINES, "queue"])
    if isinstance(rules, Timed) and engine not in ("auto", "queue"):
        raise NetspreadError(f"Waiting times have one engine, so leave out engine={engine!r}.")
    if isinstance(rules, Timed) or engine == "queue":
        return QueueSampler(rules, net)
    return MarkovSampler(rules, net, rest, engine)
