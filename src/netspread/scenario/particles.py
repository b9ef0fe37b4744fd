"""What the verbs share for reactions and metapopulations: the way in, and the start."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar, cast

import numpy as np

from netspread.errors import NetspreadError, listing, real_number, whole_number
from netspread.model.model import rules_of, state_index
from netspread.model.reactions import Reactions
from netspread.model.rules import Rules
from netspread.network.convert import as_network
from netspread.network.degrees import DegreeDistribution
from netspread.network.graph import Network
from netspread.network.metapopulation import MAX_PEOPLE, Metapopulation
from netspread.scenario.limits import check_result_size
from netspread.scenario.schedule import resolve_schedule
from netspread.scenario.times import output_times

Verb = TypeVar("Verb", bound=Callable[..., Any])


def or_particles(entry: Callable[..., Any]) -> Callable[[Verb], Verb]:
    """Send a verb's calls with `Reactions` or a `Metapopulation` to `entry`."""
    taken = inspect.signature(entry).parameters

    def decorate(verb: Verb) -> Verb:
        @functools.wraps(verb)
        def either(*subjects: Any, **keywords: Any) -> Any:
            given = (*subjects, keywords.get("model"), keywords.get("net"))
            if not any(isinstance(subject, Reactions | Metapopulation) for subject in given):
                return verb(*subjects, **keywords)
            for name, value in keywords.items():
                if name not in taken and value is not None:
                    raise NetspreadError(
                        f"{verb.__name__} takes no {name} for reactions or a metapopulation. "
                        f"It takes {listing(list(taken)[2:], 20) or 'nothing more'}."
                    )
            return entry(*subjects, **{k: v for k, v in keywords.items() if k in taken})

        return cast(Verb, either)

    return decorate


@dataclass(frozen=True, eq=False)
class Habitat:
    """Where particles live.

    Attributes:
        net: A `Network` or a `DegreeDistribution`.
        places: The metapopulation that `net` belongs to, if any.
    """

    net: Any
    places: Metapopulation | None = None

    @property
    def n_nodes(self) -> int:
        return self.net.n_nodes if isinstance(self.net, Network) else 1

    @property
    def leaving_rates(self) -> np.ndarray:
        """From each node, for a particle whose diffusion is 1."""
        return self.places.leaving_rates if self.places else (self.net.strengths > 0) * 1.0

    def described(self, model: Reactions) -> tuple[dict[str, Any], tuple[str, ...]]:
        """For a result's settings and notes."""
        if self.places is None:
            return {}, ()
        note = f"Contact inside each place is {model.contact}-dependent."
        return {"people": int(self.places.populations.sum())}, (note,)


def resolve_subjects(model: Any, net: Any) -> tuple[Reactions, Habitat]:
    if isinstance(net, Metapopulation):
        reactions = model if isinstance(model, Reactions) else Reactions.from_model(model)
        return reactions, Habitat(net.network, net)
    if not isinstance(model, Reactions):
        rules_of(model)
        raise NetspreadError("Give Reactions, or a Metapopulation in place of the network.")
    return model, Habitat(net if isinstance(net, DegreeDistribution) else as_network(net))


def particle_times(t_max: Any, times: Any) -> np.ndarray:
    if t_max is None and times is None:
        raise NetspreadError(
            "Particles and people move for ever. Say when to stop with t_max (--t-max) or times."
        )
    return cast(np.ndarray, output_times(Rules((), (), ()), t_max, times))


def stages_of(
    model: Reactions, habitat: Habitat, schedule: Any, end: float
) -> tuple[np.ndarray, list[Reactions], Mapping[Any, Any]]:
    """The times before `end` at which parameters change, from 0; each model; and plain data."""
    net = habitat.net if isinstance(habitat.net, Network) else None
    plan = resolve_schedule(model, net, schedule)
    if plan.triggers or plan.moves:
        raise NetspreadError(
            "For reactions and metapopulations a schedule changes parameters at set times, as in "
            '{30: {"travel": 0.1}}. It takes no triggers or moves.'
        )
    phases = [(time, then) for time, then, _ in plan.phases(model) if time < end or time == 0]
    return np.array([time for time, _ in phases]), [then for _, then in phases], plan.described


@dataclass(frozen=True, eq=False)
class Start:
    """A checked initial condition.

    Attributes:
        placed: Node × species: the particles whose place is fixed.
        scattered: For each species, how many more are put down at random.
        rest: On a metapopulation, the species whose members those replace; otherwise −1.
        given: ``initial`` again, as plain data.
    """

    placed: np.ndarray
    scattered: np.ndarray
    rest: int
    given: Mapping[str, Any]

    def expected(self) -> np.ndarray:
        """Node × species."""
        if self.rest < 0:
            return self.placed + self.scattered / len(self.placed)
        pool = self.placed[:, self.rest]
        drawn = np.outer(pool / (pool.sum() or 1.0), self.scattered)
        drawn[:, self.rest] -= drawn.sum(axis=1)
        return np.maximum(self.placed + drawn, 0.0)


def resolve_start(states: tuple[str, ...], habitat: Habitat, initial: Any, *, whole: bool) -> Start:
    """With `whole`, floats are rounded to whole particles."""
    if not isinstance(initial, Mapping):
        meaning = "a share of the people" if habitat.places else "particles per node"
        raise NetspreadError(
            f"Say how the process starts, as in initial={{{states[-1]!r}: 10}}: an int is a count, "
            f"a float {meaning}, and {{label: count}} names the nodes."
        )
    shape = (habitat.n_nodes, len(states))
    check_result_size("The particles on each node", shape, "Use fewer nodes or species.")
    placed, scattered = np.zeros(shape), np.zeros(len(states))
    given: dict[str, Any] = {}
    rests, shares = [], {}
    for key, value in initial.items():
        if isinstance(value, str) and "rest" in (key, value):
            rests.append(state_index(states, key if value == "rest" else value))
            continue
        species = state_index(states, key)
        name = f"initial[{states[species]!r}]"
        if isinstance(value, Integral):
            if value != 0 and not isinstance(habitat.net, Network):
                raise NetspreadError(f"{name} must be a float, per node: there are no nodes.")
            value = scattered[species] = whole_number(name, value, most=MAX_PEOPLE)
        elif isinstance(value, Real) and habitat.places:
            value = shares[species] = real_number(f"{name}, a share of the people,", value, 0, 1)
        elif isinstance(value, Real):
            value = real_number(name, value, 0, MAX_PEOPLE / habitat.n_nodes)
            scattered[species] = _rounded(name, value * habitat.n_nodes, whole)
        else:
            value = _place(habitat.net, name, value, placed[:, species])
        given[states[species]] = value
    if habitat.places is None:
        if rests:
            raise NetspreadError("Only a metapopulation has a 'rest'; other species start at 0.")
        return Start(placed, scattered, -1, given)
    people = habitat.places.populations
    room, before = people.astype(float), 0.0
    for species, share in shares.items():
        # Running totals are rounded, so that shares that add up to 1 take everyone.
        after = before + share * people.sum()
        _rounded(f"initial[{states[species]!r}]", after - before, whole)
        count = min(round(after) - round(before), room.sum()) if whole else after - before
        placed[:, species] = _apportioned(count, room) if whole else share * people
        room, before = room - placed[:, species], after
    if before > people.sum() * (1 + 1e-12):
        raise NetspreadError("The shares in initial add up to more than 1.")
    return _with_rest(states, habitat.places, Start(placed, scattered, -1, given), rests)


def _with_rest(
    states: tuple[str, ...], places: Metapopulation, start: Start, rests: list[int]
) -> Start:
    left = places.populations - start.placed.sum(axis=1)
    if (over := np.flatnonzero(left < -1e-12 * places.populations)).size:
        raise NetspreadError(
            f"initial puts more people in {places.labels[over[:1]].tolist()[0]!r} than the "
            f"{places.populations[over[0]]:,} who live there."
        )
    left = np.maximum(left, 0.0)
    spare = left.sum() - start.scattered.sum()
    if spare < -0.5:
        raise NetspreadError(f"initial names more than the {places.populations.sum():,} people.")
    unnamed = [state for state in states if state not in start.given]
    if not rests and spare < 0.5:
        rests = [int(np.argmax(start.scattered))]
    if not rests and ("S" in unnamed or len(unnamed) == 1):
        rests = [states.index("S" if "S" in unnamed else unnamed[0])]
    if len(rests) != 1:
        raise NetspreadError(
            f"One state must take the rest of the people, as in {{{states[0]!r}: 'rest'}}."
        )
    rest = rests[0]
    start.placed[:, rest] += left
    start.scattered[rest] = 0
    return Start(start.placed, start.scattered, rest, {**start.given, "rest": states[rest]})


def _rounded(name: str, amount: float, whole: bool) -> float:
    if whole and 0 < amount < 0.5:
        raise NetspreadError(f"{name} rounds to nobody. Give more, or a count such as 1.")
    return float(np.floor(amount + 0.5)) if whole else amount


def _apportioned(count: float, sizes: np.ndarray) -> np.ndarray:
    """Whole numbers in proportion to `sizes`, by largest remainders."""
    exact = sizes * (count / (sizes.sum() or 1.0))
    whole = np.floor(exact)
    whole[np.argsort(whole - exact, kind="stable")[: int(count - whole.sum())]] += 1
    return whole


def _place(net: Any, name: str, nodes: Any, column: np.ndarray) -> dict[Any, int]:
    """Add the particles of a mapping from label to count, or of a list with one an entry."""
    if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        raise NetspreadError(f"{name} is {nodes!r}; to name nodes, give {{label: count}}.")
    if not isinstance(net, Network):
        raise NetspreadError(f"{name} names nodes, but a degree distribution has none.")
    pairs = list(nodes.items()) if hasattr(nodes, "items") else [(label, 1) for label in nodes]
    counts = [whole_number(f"{name} at {at!r}", count, most=MAX_PEOPLE) for at, count in pairs]
    np.add.at(column, net.index_of([label for label, _ in pairs]), counts)
    whole_number(f"The sum of {name}", sum(counts), most=MAX_PEOPLE)
    held = np.flatnonzero(column)
    return dict(zip(net.labels_at(held).tolist(), map(int, column[held]), strict=True))
