"""`final_size_distribution`: the law of how many nodes an epidemic ever reaches, exactly."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from netspread.model.model import Model, rules_of
from netspread.model.stages import staged
from netspread.scenario.ever_infected import outbreak_states, remembering
from netspread.scenario.initial import resolve_initial
from netspread.theory.master.long_run import final_law
from netspread.theory.master.process import Process, checked_inputs
from netspread.theory.master.space import Space
from netspread.theory.waiting.staging import in_first_stages


def final_size_distribution(
    model: Model, net: Any, *, initial: Mapping[str, Any], immune: Iterable[Any] | None = None
) -> np.ndarray:
    """The probability of each final size from 0 to the number of nodes, on a small network.

    The size is what `final_size` draws: the number of nodes ever infected, the seeds included.
    The law comes from the master equation. `initial` and `immune` are those of `simulate`.

    >>> import netspread as ns
    >>> sir, star = ns.models.sir(beta=1, mu=1), ns.networks.star(3)
    >>> ns.final_size_distribution(sir, star, initial={"I": [0]}).round(9).tolist()
    [0.0, 0.25, 0.25, 0.25, 0.25]
    """
    rules, net = checked_inputs(model, net)
    start = resolve_initial(rules.states, net, initial, immune)
    _, infected = outbreak_states(rules, start, "extinction_time or quasi_stationary")
    stages = staged(model)
    start = in_first_stages(start, stages)
    marked, start, ever = remembering(rules_of(stages.model), start, stages.of(infected))
    space = Space(marked, net, start)
    process = Process.of(marked, net, space, space.start(start.whole_amounts()))
    law = final_law(process.reached, process.start)
    return np.bincount(process.total(ever), law, net.n_nodes + 1)
