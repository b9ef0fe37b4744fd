"""Per-node parameters, laid out on the nodes of one network."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from netspread.errors import NetspreadError, listing, unknown
from netspread.model.by_node import Factor
from netspread.model.expression import BINARY
from netspread.model.infections import MULTIPLIERS
from netspread.model.language import Transition
from netspread.model.model import Model
from netspread.model.node_values import NodeValues
from netspread.network.graph import Network, frozen

_MOST_KEPT = 8
# Looking labels up is slow, and a search for a threshold asks again and again.
_KEPT: weakref.WeakKeyDictionary[Network, dict[NodeValues, np.ndarray]]
_KEPT = weakref.WeakKeyDictionary()


class OutOfRange(NetspreadError):
    """A rate or probability is impossible at some node, which bounds a search over a parameter."""


def factor_on(net: Network, factor: Factor, written: Transition) -> np.ndarray | None:
    """Its value at each node; None for the empty factor."""
    if not factor:
        return None
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in factor:
            if isinstance(step, str):
                right = stack.pop()
                stack.append(BINARY[step](stack.pop(), right))
            else:
                stack.append(values_on(net, step) if isinstance(step, NodeValues) else step)
    found = np.full(net.n_nodes, stack[0])
    if (bad := np.flatnonzero(~(np.isfinite(found) & (found.real >= 0) & (found.imag == 0)))).size:
        used = dict.fromkeys(step for step in factor if isinstance(step, NodeValues))
        given = listing(f"{step.name} = {values_on(net, step)[bad[0]]:g}" for step in used)
        raise OutOfRange(
            f"The rate of '{written}' must be finite and not negative, but is not at "
            f"{nodes_named(net, bad[:1])}, where {given}."
        )
    return found


def values_on(net: Network, given: NodeValues) -> np.ndarray:
    """In the order of the network's labels."""
    kept = _KEPT.get(net, {})
    if (values := kept.get(given)) is None:
        values = frozen(_laid_out(net, given))
        if given.name in MULTIPLIERS and (bad := np.flatnonzero(values < 0)).size:
            raise NetspreadError(f"{given.name} is negative at {nodes_named(net, bad)}.")
        _KEPT[net] = (kept if len(kept) < _MOST_KEPT else {}) | {given: values}
    return values


def check_values(parameters: Mapping[str, Any], net: Network) -> None:
    for value in parameters.values():
        if isinstance(value, NodeValues):
            values_on(net, value)


def attributes_read(model: Model, net: Any) -> list[np.ndarray]:
    """What the model takes from node attributes, which a network's fingerprint leaves out."""
    given = (value for value in model.parameters.values() if isinstance(value, NodeValues))
    return [values_on(net, value) for value in given if value.attribute]


def nodes_named(net: Network, positions: np.ndarray) -> str:
    labels = listing(map(repr, net.labels_at(positions[:6]).tolist()), 5)
    return f"node {labels}" if len(positions) == 1 else f"{len(positions):,} nodes ({labels})"


def _laid_out(net: Network, given: NodeValues) -> np.ndarray:
    name, attribute = given.name, given.attribute
    if attribute is not None:
        if attribute not in net.attributes:
            raise NetspreadError(
                f"{name} must be a node attribute or a finite number, not {attribute!r}. "
                f"{unknown('node attribute', attribute, net.attributes)}"
            )
        column = net.attributes[attribute]
        return _numeric(net, given, column) if given.keys is None else _by_category(given, column)
    if given.keys is None:
        if len(given.values) != net.n_nodes:
            raise NetspreadError(
                f"{name} has {len(given.values):,} values, but the network has {net.n_nodes:,} "
                "nodes. Give one for each, in the order of net.labels."
            )
        return given.values
    values = np.full(net.n_nodes, np.nan if given.others is None else given.others)
    try:
        values[net.index_of(given.keys)] = given.values
    except NetspreadError as error:
        raise NetspreadError(f"{name}: {error}") from None
    if (missing := np.flatnonzero(np.isnan(values))).size:
        raise NetspreadError(
            f"{name} has no value for {nodes_named(net, missing)}. Add them, or give all other "
            "nodes one value under the key ..., as in {label: 2, ...: 1}."
        )
    return values


def _numeric(net: Network, given: NodeValues, column: np.ndarray) -> np.ndarray:
    source = f"{given.name} is read from the attribute {given.attribute!r}"
    try:
        values = np.array(column, np.float64)
    except (TypeError, ValueError):
        raise NetspreadError(
            f"{source}, which is not all numbers. Give a value for each category, as in "
            f"({given.attribute!r}, {{{column.tolist()[0]!r}: 1.0, …}})."
        ) from None
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise NetspreadError(f"{source}, which has no finite value for {nodes_named(net, bad)}.")
    return values


def _by_category(given: NodeValues, column: np.ndarray) -> np.ndarray:
    held = [None if value != value else value for value in column.tolist()]
    try:
        present = dict.fromkeys(held)
    except TypeError:
        raise NetspreadError(f"The attribute {given.attribute!r} holds no categories.") from None
    table = {}
    # The command line has only text, so a category may also be named as it is written.
    written = {str(category): category for category in present}
    written |= {f"{c:.0f}": c for c in present if isinstance(c, float) and c.is_integer()}
    for key, value in zip(given.keys or (), given.values, strict=True):
        if key not in present and key not in written:
            raise NetspreadError(
                f"{given.name}: no node has {given.attribute} = {key!r}. The categories are "
                f"{listing(map(repr, present))}."
            )
        table[key if key in present else written[key]] = value
    if given.others is None and (missing := [c for c in present if c not in table]):
        raise NetspreadError(
            f"{given.name} has no value for {given.attribute} = {listing(map(repr, missing))}. "
            "Add them, or give all other categories one value under the key ... (three dots)."
        )
    return np.array([table.get(category, given.others) for category in held], np.float64)
