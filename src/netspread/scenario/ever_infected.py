"""What a final size counts, for simulation and the master equation alike."""

from dataclasses import replace

import numpy as np

from netspread.errors import NetspreadError
from netspread.model.memory import with_memory
from netspread.model.rules import Rules
from netspread.model.structure import must_stop, roles, usual_susceptible
from netspread.scenario.initial import Initial


def outbreak_states(rules: Rules, start: Initial, instead: str) -> tuple[int, frozenset[int]]:
    """The susceptible state and the infected ones. `instead` is what serves an endless model."""
    if not must_stop(rules):
        raise NetspreadError(
            "This model has no final size, since a node can return to an earlier state. "
            f"Use {instead}."
        )
    susceptible = usual_susceptible(rules.states, start.rest)
    infected = roles(rules, susceptible).infected
    if not infected:
        raise NetspreadError(
            f"This model has no infection: nothing spreads to {rules.states[susceptible]}."
        )
    return susceptible, infected


def remembering(
    rules: Rules, start: Initial, infected: frozenset[int]
) -> tuple[Rules, Initial, list[int]]:
    """The process `with_memory`, its start, and the states of nodes that were ever infected."""
    marked = with_memory(rules, infected)
    copies = range(len(rules.states), len(marked.states))
    start = replace(start, states=marked.states, amounts=np.pad(start.amounts, (0, len(copies))))
    return marked, start, [*infected, *copies]
