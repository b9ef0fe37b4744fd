"""Places with populations, and the flows of people between them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError, listing, whole_number
from netspread.network.columns import column_key, position_of
from netspread.network.convert import as_network
from netspread.network.graph import Network, arc_sources, from_rows, revised
from netspread.network.labels import Labels
from netspread.runtime.display import Displayed

if TYPE_CHECKING:
    from netspread.network.formats.source import Readable

MAX_PEOPLE = 10**15
_SIZE_NAMES = ("population", "pop", "people", "inhabitants", "size", "n")


class Metapopulation(Displayed):
    """A population for each node and a flow for each arc. It never changes once built.

    A flow is a number of people per unit of the model's time. Each person at u moves to v at the
    rate flow(u, v) / population(u), which stays fixed, and has no home to return to.

    Args:
        flows: A network whose weights are the flows, or anything that `as_network` takes with
            weights. A table's rows are arcs. An undirected edge carries its flow each way, and
            one without a weight 1.
        populations: A mapping from label to people, which may add places that have no flows; or
            one number a node, in the order of the labels.
        balance: Give both directions between two places their mean flow, so that every expected
            population stays as given. Otherwise places with a net inflow grow.

    Attributes:
        network: The flows in use as weighted arcs, with the attribute ``population``.

    >>> flows = Network.from_edges([("a", "b")], weights=[20], directed=True)
    >>> Metapopulation(flows, {"a": 1000, "b": 100}).leaving_rates.tolist()
    [0.01, 0.1]
    """

    network: Network

    def __init__(self, flows: Any, populations: Any, *, balance: bool = True) -> None:
        if balance not in (True, False):
            raise NetspreadError(f"balance must be True or False, not {balance!r}.")
        net = _as_flows(flows)
        labels, people = _people(net, populations)
        weights = np.ones(len(net.indices)) if net.weights is None else net.weights
        arcs = sparse.csr_array((weights, (arc_sources(net), net.indices)), (len(labels),) * 2)
        notes = list(net.notes)
        if balance and (arcs != arcs.T).nnz:
            arcs = sparse.csr_array((arcs + arcs.T) / 2)
            notes.append(
                "Gave both directions between two places their mean flow, so that populations "
                "stay steady; balance=False (--no-balance) keeps the flows as they are."
            )
        arcs.sort_indices()
        leaving, arriving = arcs.sum(axis=1), arcs.sum(axis=0)
        if (empty := np.flatnonzero((people == 0) & (leaving > 0))).size:
            raise NetspreadError(
                f"A flow leaves {labels[empty[0]]!r}, where nobody lives. Give it a population."
            )
        if not np.allclose(leaving, arriving, rtol=1e-9, atol=0):
            notes.append("Inflows differ from outflows, so the populations will drift.")
        vars(self)["network"] = from_rows(
            arcs.indptr,
            arcs.indices,
            weights=arcs.data,
            directed=True,
            labels=labels,
            attributes={"population": people},
            notes=notes,
            name=net.name,
        )

    @property
    def n_nodes(self) -> int:
        return self.network.n_nodes

    @property
    def labels(self) -> np.ndarray:
        return self.network.labels

    @property
    def populations(self) -> np.ndarray:
        """The people of each node, in the order of `labels`."""
        return self.network.attributes["population"]

    @property
    def leaving_rates(self) -> np.ndarray:
        """The rate at which one person leaves each node: its outflow over its population."""
        return self.network.strengths / np.maximum(self.populations, 1)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, changed or assumed in building it."""
        return self.network.notes

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Metapopulation cannot be changed; build a new one.")

    def __repr__(self) -> str:
        name = f" {self.network.name}" if self.network.name else ""
        sizes = f"{self.populations.sum():,} people, {self.network.n_edges:,} flows"
        return f"<Metapopulation{name}: {self.n_nodes:,} places, {sizes}>"


def read_metapopulation(
    flows: Readable,
    populations: Readable,
    *,
    balance: bool = True,
    population_columns: Sequence[int | str] | None = None,
    **options: Any,
) -> Metapopulation:
    """A `Metapopulation` from a file of flows and a table of populations.

    Args:
        flows: Origin, destination and amount, in any format of `read_network`. A table's rows
            are arcs. Flows from a place to itself are dropped.
        populations: A table with a row for each place: its label and its number of people.
        balance: As for `Metapopulation`.
        population_columns: Those two columns, by name or position from 0, where there are more.
        **options: Those of `read_network`, for the flows. `encoding` serves both files.

    >>> from io import StringIO
    >>> flows = StringIO("from,to,trips\\n01,02,30\\n02,01,30")
    >>> read_metapopulation(flows, StringIO("id,population\\n02,600\\n01,300")).labels.tolist()
    ['01', '02']
    """
    from netspread.network.formats.read import read_network
    from netspread.network.formats.source import naming

    given: dict[str, Any] = {"directed": True, "weight": True}
    given |= {name: value for name, value in options.items() if value is not None}
    net = read_network(flows, **given)
    with naming(populations):
        people, notes = _read_people(populations, population_columns, given.get("encoding"))
    # A label is a number only if all in both files are.
    labels: Any = net.labels
    if labels.dtype == object or not all(isinstance(label, int) for label in people):
        labels = list(map(str, labels.tolist()))
        people = {str(label): size for label, size in people.items()}
    net = revised(net, labels=labels, notes=(*net.notes, *notes))
    return Metapopulation(net, people, balance=balance)


def _read_people(
    path: Readable, columns: Any, encoding: str | None
) -> tuple[dict[Hashable, int], list[str]]:
    from netspread.network.formats.cells import is_number
    from netspread.network.formats.header import refuse_short_header, split_header
    from netspread.network.formats.source import load
    from netspread.network.formats.table import read_table

    if columns is not None and not (isinstance(columns, tuple | list) and len(columns) == 2):
        raise NetspreadError(f"population_columns must be a label and a size, not {columns!r}.")
    source = load(path, encoding)
    table = read_table(source)
    wanted = [column for column in columns or () if isinstance(column, str)]
    # A row of data has a population, so this table's header is never in doubt.
    numbered = bool(table.rows) and any(map(is_number, table.rows[0])) and not wanted
    names, table = split_header(table, [], header=not numbered, wanted=wanted)
    if not table.rows:
        raise NetspreadError("there are no populations. Give a label and a number on each row.")
    if names is not None:
        refuse_short_header(names, table)
    width = max(map(len, table.sample))
    label, size = (position_of(c, names, width) for c in columns or _usual_columns(names, width))
    people: dict[Hashable, int] = {}
    rows = zip(table.column(label).tolist(), table.numbers(size, "population"), strict=True)
    for row, (place, count) in enumerate(rows):
        if place in people or place == "":
            fault = f"{place!r} is listed twice" if place in people else "the label is missing"
            raise NetspreadError(f"{table.place(row)}: {fault}.")
        people[place] = whole_number(f"{table.place(row)}: the population", float(count))
    return people, source.notes


def _usual_columns(names: Sequence[str] | None, width: int) -> tuple[int, int]:
    sizes = [at for at, name in enumerate(names or ()) if column_key(name) in _SIZE_NAMES]
    if len(sizes) == 1:
        return int(sizes[0] == 0), sizes[0]
    if width != 2:
        raise NetspreadError(
            "cannot tell which columns hold the labels and the populations. Call the second "
            "'population', or name both with population_columns."
        )
    return 0, 1


def _as_flows(flows: Any) -> Network:
    if isinstance(flows, Network):
        return as_network(flows)
    if hasattr(flows, "columns") and hasattr(flows, "attrs"):
        # Read as edges, a table's two directions would be added together.
        flows = flows.copy(deep=False)
        flows.attrs = {"directed": True}
    return as_network(flows, weight=True)


def _people(net: Network, populations: Any) -> tuple[list[Hashable], np.ndarray]:
    labels = net.labels.tolist()
    if hasattr(populations, "items"):
        given: Mapping[Hashable, Any] = dict(populations.items())
        if missing := [label for label in labels if label not in given]:
            raise NetspreadError(
                f"No population is given for {listing(map(repr, missing), 5)}. The places that "
                f"have one are {listing(map(repr, given), 3)}."
            )
        known = Labels(net.n_nodes, net.labels)
        labels += [label for label in given if known.find(label) is None]
        populations = [given[label] for label in labels]
    elif np.ndim(populations) != 1 or len(populations) != len(labels):
        raise NetspreadError(
            f"populations must map labels to numbers of people, or list {len(labels):,} numbers."
        )
    sizes = [
        whole_number(f"The population of {label!r}", size)
        for label, size in zip(labels, populations, strict=True)
    ]
    whole_number("The total population", sum(sizes), 1, MAX_PEOPLE)
    return labels, np.array(sizes, np.int64)
