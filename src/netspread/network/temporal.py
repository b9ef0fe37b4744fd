"""A network whose links come and go at known times."""

from __future__ import annotations

import copy
import hashlib
import math
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from netspread.errors import NetspreadError
from netspread.network.assemble import plural
from netspread.network.graph import Network, from_positions, frozen, revised

# Two nodes' positions, and when they meet and part, in windows of the resolution from time 0.
SPELL = np.dtype([("u", np.int32), ("v", np.int32), ("start", np.float64), ("end", np.float64)])


def refuse_as_static(*_: Any) -> NoReturn:
    raise NetspreadError(
        "This needs a static network, but these contacts change in time. They serve simulate, "
        "final_size and compare, for transitions of one node or a pair. To ignore their timing, "
        "use contacts.aggregated() (--aggregate)."
    )


class TemporalNetwork(Network):
    """Undirected contacts, each for a stretch of time. Make one with `read_contacts`.

    It has the nodes of a `Network`: `labels`, `attributes`, `hubs` and `nodes_where`. `degrees`
    and `n_edges` count distinct partners and pairs. Whatever needs lasting edges is refused.

    Attributes:
        resolution: The time that one row of the data covers, and one step of discrete time.
        start: The data's own time at time 0, when the first row's window opens.
        duration: The length of the record, from time 0.
        loop: Whether the record then repeats for ever. If not, nobody meets again.
    """

    resolution: float
    start: float
    loop: bool
    _windows: float
    _spells: np.ndarray  # SPELL records; those of one pair neither overlap nor touch
    _aggregate: Network

    indptr = indices = weights = property(refuse_as_static)  # type: ignore[assignment]
    moment = degree_distribution = refuse_as_static  # type: ignore[assignment]

    @property
    def duration(self) -> float:
        return self._windows * self.resolution

    @property
    def n_nodes(self) -> int:
        return self._aggregate.n_nodes

    @property
    def n_edges(self) -> int:
        """The number of pairs that ever meet."""
        return self._aggregate.n_edges

    @property
    def n_contacts(self) -> int:
        """The number of meetings. Consecutive rows of one pair are one."""
        return len(self._spells)

    @property
    def weighted(self) -> bool:
        return False

    @cached_property
    def degrees(self) -> np.ndarray:
        """The number of nodes that each ever meets."""
        return self._aggregate.degrees

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the contacts, their times and the labels."""
        header = f"{self._aggregate.fingerprint} {self.resolution} {self._windows} {self.loop}"
        return hashlib.sha256(header.encode() + self._spells.tobytes()).hexdigest()[:32]

    def aggregated(self) -> Network:
        """The static network whose weights are the share of `duration` that pairs spend together.

        A contact's rate there is its mean rate here.
        """
        return self._aggregate

    def end_time(self, clock: str = "continuous") -> float:
        """`duration` on a model's clock: in discrete time, the number of steps."""
        return math.ceil(self._windows) if clock == "discrete" else self.duration

    def to_pandas(self) -> Any:
        """A table with a row for each meeting, in order of time: start, end, source and target."""
        import pandas

        spells = self._spells[np.argsort(self._spells["start"], kind="stable")]
        times = {end: spells[end] * self.resolution for end in ("start", "end")}
        nodes = {"source": self.labels_at(spells["u"]), "target": self.labels_at(spells["v"])}
        return pandas.DataFrame(times | nodes)

    def _revised(self, changes: dict[str, Any]) -> Network:
        """Only the nodes' attributes and the notes can be replaced."""
        if changes.keys() - {"attributes", "notes"}:
            refuse_as_static()
        aggregate = revised(self._aggregate, attributes=changes.get("attributes", self.attributes))
        net = copy.copy(self)
        vars(net).update(
            notes=tuple(changes.get("notes", self.notes)),
            _attributes=aggregate._attributes,
            _aggregate=aggregate,
        )
        return net

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    def __setstate__(self, parts: dict[str, Any]) -> None:
        vars(self).update(parts)

    def __repr__(self) -> str:
        return (
            f"<TemporalNetwork {self.name}: {plural(self.n_nodes, 'node')}, "
            f"{plural(self.n_contacts, 'contact')} from t = 0 to {self.duration:.10g}"
            f"{', looped' * self.loop}>"
        )


def from_spells(
    spells: np.ndarray,
    n_nodes: int,
    *,
    windows: float,
    resolution: float,
    start: float,
    loop: bool,
    notes: list[str],
    name: str,
    **nodes: Any,
) -> TemporalNetwork:
    """From SPELL records with u < v, within `windows`. `nodes` are labels and attributes."""
    spells = _joined(spells)
    firsts = np.flatnonzero(_starts_a_pair(spells))
    aggregate = from_positions(
        spells["u"][firsts],
        spells["v"][firsts],
        n_nodes,
        weights=np.add.reduceat(spells["end"] - spells["start"], firsts) / windows,
        notes=["Each edge's weight is the share of the time that its pair is in contact."],
        name=f"{name}, aggregated",
        **nodes,
    )
    net = object.__new__(TemporalNetwork)
    vars(net).update(
        {key: getattr(aggregate, key) for key in ("directed", "_labels", "_attributes")},
        resolution=resolution,
        start=start,
        loop=loop,
        notes=tuple(notes),
        name=name,
        _windows=windows,
        _spells=frozen(spells),
        _aggregate=aggregate,
    )
    return net


def timing_notes(net: Network, clock: str, last_time: float) -> tuple[str, ...]:
    """What to know about a simulation up to `last_time`; nothing on a static network."""
    if not isinstance(net, TemporalNetwork):
        return ()
    notes = []
    if clock == "discrete":
        notes.append(f"Time is in steps, each one window of {net.resolution:g} of the contacts.")
    if not net.loop and last_time > (end := net.end_time(clock)):
        notes.append(
            f"The contacts end at t = {end:.10g}; after that nodes change only by themselves. "
            "To repeat them, read them with loop=True (--loop)."
        )
    return tuple(notes)


def _starts_a_pair(spells: np.ndarray) -> np.ndarray:
    return np.r_[True, (np.diff(spells["u"]) != 0) | (np.diff(spells["v"]) != 0)]


def _joined(spells: np.ndarray) -> np.ndarray:
    """Spells of equal length, sorted by pair and time, with those that touch made one."""
    spells = spells[np.lexsort((spells["start"], spells["v"], spells["u"]))]
    fresh = _starts_a_pair(spells) | np.r_[True, spells["start"][1:] > spells["end"][:-1]]
    joined = spells[fresh]
    joined["end"] = spells["end"][np.r_[fresh[1:], True]]
    return joined
