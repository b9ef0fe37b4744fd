"""What a schedule's move does to the unknowns of each theory.

A move with a probability, or of listed nodes, acts on nodes independently, so it needs no further
approximation. For a number of nodes, all but the master equation take the share that it is of the
expected number in the state.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netspread.model.counted import Counted, Flip
from netspread.model.model import Model, rules_of
from netspread.model.rules import Spontaneous
from netspread.model.stages import staged
from netspread.scenario.schedule import Move
from netspread.theory.cavity.links import Links
from netspread.theory.contract import Problem
from netspread.theory.master.moves import SplitSpace, after_chances, after_draws
from netspread.theory.tree_like.contagion import carriers_of
from netspread.theory.tree_like.moves import MovingCourse
from netspread.theory.tree_like.wiring import DegreeWiring, GraphWiring


class Flow(NamedTuple):
    """A move among the states that a theory follows, which may be stages of the model's own."""

    sources: Sequence[int]
    target: int
    move: Move


class Mover:
    """For unknowns that are state × node."""

    def __init__(self, problem: Problem, method: str, flows: Sequence[Flow]) -> None:
        self.problem, self.method, self.flows = problem, method, flows
        self.n_states = len(problem.model.states)

    @staticmethod
    def refusal(model: Model, move: Move) -> str | None:
        """Why it cannot take the move, as a clause."""
        return None

    def start(self) -> Any:
        """The first `Problem.resume`, if the level's own start will not do."""
        return None

    def moved(self, state: Any, flow: Flow, present: float) -> Any:
        """`present` is the expected number of nodes in the state that is left."""
        shares = np.array(state).reshape(self.n_states, -1)
        _shift(shares, flow, self.chances(flow.move, present))
        return shares.reshape(state.shape)

    def chances(self, move: Move, present: float) -> Any:
        """One for all nodes, or one for each."""
        if move.nodes is not None:
            return np.bincount(move.nodes, minlength=self.problem.net.n_nodes).astype(float)
        if move.number is not None:
            return move.number / present if move.number < present else float(move.number > 0)
        return move.chance


class _ByClass(Mover):
    @staticmethod
    def refusal(model: Model, move: Move) -> str | None:
        return None if move.nodes is None else "it cannot move nodes that are named by label"


class _Pairs(Mover):
    def moved(self, state: Any, flow: Flow, present: float) -> Any:
        n, net, state = self.n_states, self.problem.net, np.array(state)
        nodes, pairs = np.split(state, [n * net.n_nodes])
        chances = np.broadcast_to(self.chances(flow.move, present), net.n_nodes)
        ends = Links(net, self.problem.initial.immune).ends
        _shift(nodes.reshape(n, -1), flow, chances)
        for side in (0, 1):
            _shift(pairs.reshape(n, n, -1).swapaxes(0, side), flow, chances[ends[:, side]])
        return state


class _TreeLike(Mover):
    @staticmethod
    def refusal(model: Model, move: Move) -> str | None:
        stages, (before, after) = staged(model), (model.states[state] for state in move[:2])
        rules = rules_of(stages.model)
        susceptible, carriers = rules.contacts[0].target, carriers_of(rules, as_written=True)
        target = stages.model.states.index(after)
        if target == susceptible:
            return f"it needs no way back to {after}, and the move {before} -> {after} is one"
        followed = {*carriers, susceptible}
        if target in carriers and not stages.of([move.before]) <= followed:
            return (
                f"it needs nodes in {before} never to infect again, unlike in {before} -> {after}"
            )
        return _ByClass.refusal(model, move)

    def moved(self, state: Any, flow: Flow, present: float) -> Any:
        wiring = (DegreeWiring if self.method == "edge_based" else GraphWiring)(self.problem)
        course, chance = MovingCourse(self.problem.rules, wiring), self.chances(flow.move, present)
        for source in flow.sources:
            state = course.moved(state, source, flow.target, chance)
        return state


class _Exact(Mover):
    def start(self) -> Any:
        """The space must hold the configurations that only a move leads to."""
        problem, rules = self.problem, self.problem.rules
        written = problem.model.transitions[0]
        extra = (Spontaneous(s, f.target, 0.0, written) for f in self.flows for s in f.sources)
        lists = [flow.move.nodes for flow in self.flows if flow.move.nodes is not None]
        wider = (
            replace(rules, flips=(Flip(0, written), Flip(1, written)))
            if isinstance(rules, Counted)
            else replace(rules, spontaneous=(*rules.spontaneous, *extra))
        )
        space = SplitSpace(wider, problem.net, problem.initial, lists)
        return space, space.start(problem.initial.whole_amounts())

    def moved(self, state: Any, flow: Flow, present: float) -> Any:
        space, law = state
        if flow.move.number is not None:
            return space, after_draws(space, law, flow.sources, flow.target, flow.move.number)
        chances = np.broadcast_to(self.chances(flow.move, present), space.n_nodes)
        for source in flow.sources:
            law = after_chances(space, law, source, flow.target, chances)
        return space, law


def _shift(shares: np.ndarray, flow: Flow, chances: Any) -> None:
    """In place, along the first axis."""
    for source in flow.sources:
        shares[flow.target] += chances * shares[source]
        shares[source] *= 1 - chances


# A level that is not here takes changes of parameters only.
MOVERS: dict[str, type[Mover]] = {
    "well_mixed": _ByClass,
    "hmf": _ByClass,
    "hmf_correlated": _ByClass,
    "qmf": Mover,
    "pair": _Pairs,
    "edge_based": _TreeLike,
    "message_passing": _TreeLike,
    "exact": _Exact,
}
