"""What a model needs for its infection to die out, and how a single case starts."""

from typing import Any

from netspread.errors import NetspreadError
from netspread.model.rules import Rules
from netspread.model.structure import must_stop, susceptible_state
from netspread.theory.master.process import infected_states


def mortal_states(rules: Rules) -> frozenset[int]:
    """The infected states, of a model in which their loss is final."""
    infected = infected_states(rules)
    imported = any(
        rule.rate > 0 and rule.before not in infected and rule.after in infected
        for rule in rules.spontaneous
    )
    if imported or not infected:
        raise NetspreadError(
            "This model has no infection that could die out for good. Use simulate or steady_state."
        )
    return infected


def first_case(rules: Rules, infected: frozenset[int]) -> int:
    """The state that a node takes on infection."""
    entered = (c.target_after for c in rules.contacts if c.target not in infected)
    return next((state for state in entered if state in infected), min(infected))


def check_recurrent(rules: Rules, mend: str) -> None:
    if must_stop(rules):
        raise NetspreadError(
            "This model has no quasi-stationary state, since no node can return to an earlier "
            f"state. {mend}"
        )


def one_case(rules: Rules) -> dict[str, Any]:
    """The ``initial`` of one new case on a random node."""
    first = first_case(rules, mortal_states(rules))
    return {rules.states[first]: 1, "rest": rules.states[susceptible_state(rules)]}
