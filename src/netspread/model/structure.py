"""What the shape of a model's transitions implies, whatever its states are called."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from netspread.model.rules import Rules


class Roles(NamedTuple):
    """The parts that states play in a contagion.

    Attributes:
        uninfected: What a population of susceptible nodes can become with no infection in it.
        infected: States that infect, or that lead by themselves to one that does.
    """

    uninfected: frozenset[int]
    infected: frozenset[int]


def reachable(start: Iterable[int], moves: Collection[tuple[int, int]]) -> frozenset[int]:
    """`start` and every state that a chain of `moves` leads to."""
    found = set(start)
    while fresh := {after for before, after in moves if before in found} - found:
        found |= fresh
    return frozenset(found)


def must_stop(rules: Rules) -> bool:
    """Whether no node can return to a state, so that every run ends after few events a node."""
    moves = set(rules.moves())
    while moves:
        entered = {after for _, after in moves}
        remaining = {move for move in moves if move[0] in entered}
        if remaining == moves:
            return False
        moves = remaining
    return True


def usual_susceptible(states: tuple[str, ...], otherwise: int) -> int:
    """The state called S where there is one."""
    return states.index("S") if "S" in states else otherwise


def susceptible_state(rules: Rules) -> int:
    """Where no start tells: S, or else the state that the first contact changes."""
    return usual_susceptible(rules.states, rules.contacts[0].target if rules.contacts else 0)


def roles(rules: Rules, susceptible: int) -> Roles:
    """Roles by the transitions as written: a rate that happens to be 0 changes none."""
    alone = {(rule.before, rule.after) for rule in rules.spontaneous}
    spreaders = {
        (contact.source, contact.target_after)
        for contact in rules.contacts
        if contact.target == susceptible
    } | {
        (contact.target, contact.source_after)
        for contact in rules.contacts
        if contact.source == susceptible != contact.source_after
    }
    # Infection from outside (S -> I) does not make its product a healthy state.
    sick = {state for pair in spreaders if pair[0] != susceptible for state in pair}
    sick.discard(susceptible)
    uninfected = reachable([susceptible], {move for move in alone if move[1] not in sick})
    infectious = {spreader for spreader, _ in spreaders} | {
        contact.source
        for contact in rules.contacts
        if contact.target in uninfected and contact.target_after not in uninfected
    }
    backwards = {(after, before) for before, after in alone if before not in uninfected}
    return Roles(uninfected, reachable(infectious - uninfected, backwards))
