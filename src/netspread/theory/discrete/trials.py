"""The independent trials that a node faces in one step."""

from typing import NamedTuple

from netspread.model.rules import Rules, Spontaneous
from netspread.theory.mean_field.pushes import Push, pushes

Move = Spontaneous | Push


class Trial(NamedTuple):
    """Moves out of one state that exclude each other.

    Attributes:
        repeated: It is made once for each neighbour, not once for the node.
    """

    moves: tuple[Move, ...]
    repeated: bool


def trials(rules: Rules, excess: bool | None) -> dict[int, list[Trial]]:
    """For each state that can be left. Moves of probability 0 are kept."""
    groups: dict[tuple, list[Move]] = {}
    for rule in rules.spontaneous:
        groups.setdefault((rule.before, False), []).append(rule)
    for push in pushes(rules, excess):
        if push.contact.picker == ("target" if push.inward else "source"):
            key: tuple = (push.before, False, "own pick")
        else:
            key = (push.before, True, push.inward, push.contact.picker)
        groups.setdefault(key, []).append(push)
    found: dict[int, list[Trial]] = {}
    for (state, repeated, *_), moves in groups.items():
        found.setdefault(state, []).append(Trial(tuple(moves), repeated))
    return found


def changes_both(move: Move) -> bool:
    return isinstance(move, Push) and move.contact.source != move.contact.source_after


def other_half(push: Push) -> Push:
    """A contact that changes both nodes, as the other one sees it."""
    contact = push.contact
    after = contact.source_after if push.inward else contact.target_after
    return Push(push.partner, after, push.before, contact, not push.inward, push.excess)


def winner_matters(faced: list[Trial]) -> bool:
    """Whether it makes a difference which of several successes comes first."""
    moves = [move for trial in faced for move in trial.moves]
    if len(moves) == 1 or (len(faced) == 1 and not faced[0].repeated):
        return False
    return len({move.after for move in moves}) > 1 or any(map(changes_both, moves))
