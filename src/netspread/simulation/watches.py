"""What `watching` needs before it starts: an engine, and a world and a watch for each thread."""

from collections.abc import Collection
from typing import Any

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.rules import Rules, opened
from netspread.network.graph import Network
from netspread.runtime.threads import private_zeros
from netspread.simulation.markov import MarkovSampler
from netspread.simulation.pool import MARKS, Pool
from netspread.simulation.queue import QueueSampler
from netspread.simulation.samplers import sampler_for
from netspread.simulation.synchronous import SynchronousSampler
from netspread.simulation.watching import PLAN, Watch, Watchable
from netspread.simulation.watching_markov import WatchedMarkov
from netspread.simulation.watching_queue import WatchedQueue
from netspread.simulation.watching_synchronous import WatchedSynchronous

# A new engine adds its line here.
_WATCHED: dict[type, Any] = {
    MarkovSampler: WatchedMarkov,
    SynchronousSampler: WatchedSynchronous,
    QueueSampler: WatchedQueue,
}


def watchable_for(rules: Rules, net: Network, rest: int) -> Watchable:
    sampler = sampler_for(rules, net, rest)
    if type(sampler) not in _WATCHED:
        raise NetspreadError("The engine for this model cannot follow extinctions. Use simulate.")
    return _WATCHED[type(sampler)](sampler)


def make_pool(n_states: int, n_words: int) -> Pool:
    """With room for at least that many saved states and words."""
    words = np.empty(1 << n_words.bit_length())
    return Pool(private_zeros(1, MARKS), np.zeros(n_states, np.int64), words)


def make_watch(rules: Rules, infected: Collection[int]) -> Watch:
    """With no task yet."""
    states = np.arange(len(rules.states))
    sure = [rule for rule in opened(rules).spontaneous if rule.rate > 0 and not rule.factor]
    nothing = np.empty(0, np.int64)
    return Watch(
        plan=private_zeros(1, PLAN),
        infected=np.isin(states, list(infected)),
        restless=np.isin(states, [rule.before for rule in sure]),
        lifetimes=np.empty(0),
        changes=nothing,
        pool=make_pool(0, 0),
        seen=np.empty(0, np.bool_),
        histogram=nothing,
        totals=nothing,
        tally=np.empty((0, 0), np.int64),
    )
