"""`extinction_time`: how long an infection lasts on average, exactly."""

from collections.abc import Iterable, Mapping
from typing import Any

from netspread.model.model import Model, rules_of
from netspread.model.stages import staged
from netspread.scenario.initial import resolve_initial
from netspread.theory.master.long_run import mean_time_within
from netspread.theory.master.process import checked_inputs, infected_states, whole_chain
from netspread.theory.master.space import Space
from netspread.theory.waiting.staging import in_first_stages


def extinction_time(
    model: Model, net: Any, *, initial: Mapping[str, Any], immune: Iterable[Any] | None = None
) -> float:
    """The mean time until no infected node is left or nothing can change, on a small network.

    It is infinite if that may never happen. It comes from the master equation, and keeps its
    digits however long it is, up to about 1e270 steps; past that an error says so. `initial` and
    `immune` are those of `simulate`.

    >>> import netspread as ns
    >>> sis, pair = ns.models.sis(beta=1, mu=1), ns.networks.complete(2)
    >>> round(ns.extinction_time(sis, pair, initial={"I": 1}), 9)
    1.5
    """
    rules, net = checked_inputs(model, net)
    stages = staged(model)
    start = in_first_stages(resolve_initial(rules.states, net, initial, immune), stages)
    infected, rules = stages.of(infected_states(rules)), rules_of(stages.model)
    space = Space(rules, net, start)
    law = space.start(start.whole_amounts())
    chain = whole_chain(rules, net, space)
    going = chain.leaving > 0
    if infected:
        going &= space.total(infected) > 0
    return mean_time_within(chain, law, going)
