"""Telling the nodes that were once infected from those that never were."""

from dataclasses import replace

from netspread.errors import NetspreadError
from netspread.model.rules import Rules
from netspread.model.structure import reachable

_MOST_STATES = 255


def with_memory(rules: Rules, infected: frozenset[int]) -> Rules:
    """The same process with a second copy of each state that can follow infection.

    R may be reached by recovery and by vaccination, or be a starting state; only the first counts.
    """
    later = sorted(reachable(infected, set(rules.moves())) - infected)
    copy = {state: len(rules.states) + place for place, state in enumerate(later)}
    if len(rules.states) + len(later) > _MOST_STATES:
        raise NetspreadError("This model has too many states for final_size. Use simulate.")

    def versions(before: int, after: int) -> list[tuple[int, int]]:
        remembered = copy.get(after, after)
        if before in infected:
            return [(before, remembered)]
        return [(before, after)] + ([(copy[before], remembered)] if before in copy else [])

    spontaneous = [
        replace(rule, before=before, after=after)
        for rule in rules.spontaneous
        for before, after in versions(rule.before, rule.after)
    ]
    contacts = [
        replace(rule, source=u, source_after=new_u, target=v, target_after=new_v)
        for rule in rules.contacts
        for u, new_u in versions(rule.source, rule.source_after)
        for v, new_v in versions(rule.target, rule.target_after)
    ]
    states = (*rules.states, *(f"{rules.states[state]} after infection" for state in later))
    return replace(rules, states=states, spontaneous=tuple(spontaneous), contacts=tuple(contacts))
