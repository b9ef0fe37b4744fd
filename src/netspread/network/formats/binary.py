"""The binary form: a network's own arrays, which load by memory map.

A file is MAGIC, then the version and the length of a JSON description as little-endian 32- and
64-bit integers, the description, the arrays, each at a multiple of 8 bytes, and last a CRC-32 of
all before it.
"""

import json
import mmap
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from netspread.errors import NetspreadError
from netspread.network.assemble import MAX_NODES
from netspread.network.columns import weight_name
from netspread.network.formats.content import Content, Request
from netspread.network.formats.preamble import are_labels
from netspread.network.graph import Network, edge_arrays, from_rows, revised

MAGIC = b"\x89NETSPREAD\r\n"
VERSION = 1

_START = struct.Struct(f"<{len(MAGIC)}sIQ")
_TYPES = {"b": "|b1", "i": "<i8", "f": "<f8"}


def binary_blocks(net: Network) -> Iterator[memoryview]:
    """The file for a network whose labels are all integers or all text."""
    arrays = [net.indptr.astype("<i8", copy=False), net.indices.astype("<i4", copy=False)]
    if net.weights is not None:
        arrays.append(net.weights.astype("<f8", copy=False))

    def stored(array: np.ndarray) -> Any:
        """The type of an array that follows the description, or else its values."""
        if array.dtype.kind not in _TYPES:
            return array.tolist()
        arrays.append(array.astype(_TYPES[array.dtype.kind], copy=False))
        return _TYPES[array.dtype.kind]

    description = {
        "nodes": net.n_nodes,
        "entries": len(net.indices),
        "directed": net.directed,
        "weighted": net.weighted,
        "labels": None
        if np.array_equal(net.labels, np.arange(net.n_nodes))
        else stored(net.labels),
        "attributes": {name: stored(values) for name, values in net.attributes.items()},
    }
    text = json.dumps(description).encode()
    checksum = 0
    start = memoryview(_START.pack(MAGIC, VERSION, len(text)) + text)
    for block in (start, *(array.data for array in arrays)):
        for piece in (block, memoryview(bytes(-block.nbytes % 8))):
            checksum = zlib.crc32(piece, checksum)
            yield piece
    yield memoryview(struct.pack("<I", checksum))


def mapped(path: object) -> mmap.mmap | None:
    """A map of the file, if it is an ordinary file in the binary form."""
    if not isinstance(path, str | os.PathLike) or path == "-":
        return None
    try:
        file = Path(path).expanduser()
        if not file.is_file():
            return None
        with file.open("rb") as opened:
            if opened.read(len(MAGIC)) != MAGIC:
                return None
            return mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ)
    except (OSError, ValueError, RuntimeError):
        return None


def read_binary(data: bytes | mmap.mmap, request: Request, notes: list[str], name: str) -> Network:
    if len(data) < _START.size + 4 or data[: len(MAGIC)] != MAGIC:
        raise NetspreadError("it is cut off, or is not in netspread's binary format.")
    _, version, length = _START.unpack_from(data)
    if version != VERSION:
        raise NetspreadError(
            f"it is in version {version} of the binary format, and this netspread reads version "
            f"{VERSION}. Upgrade to read it."
        )
    if struct.pack("<I", zlib.crc32(memoryview(data)[:-4])) != data[-4:]:
        raise NetspreadError("it is cut off or damaged: the checksum is wrong.")
    try:
        net = _network(data, length)
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise NetspreadError(f"it is not a valid network: {error}.") from None
    if not weight_name(request.weight, ["weight"] if net.weighted else [], notes):
        net = revised(net, weights=None)
    if request.directed in (None, net.directed):
        return revised(net, notes=notes, name=name)
    sources, targets, weights = edge_arrays(net)
    two_way = np.full(len(sources), not net.directed)
    content = Content(
        sources, targets, net.labels, weights, net.directed, two_way, {**net.attributes}
    )
    return content.network(request.directed, notes, name)


def _network(data: bytes | mmap.mmap, length: int) -> Network:
    description = json.loads(data[_START.size : _START.size + length])
    n_nodes, n_entries = description["nodes"], description["entries"]
    _require(type(n_nodes) is type(n_entries) is int, "its sizes are not integers")
    _require(0 < n_nodes <= MAX_NODES and n_entries >= 0, "its sizes are out of range")
    offset = _START.size + length

    def take(dtype: str, count: int) -> np.ndarray:
        nonlocal offset
        array = np.frombuffer(data, dtype, count, offset + -offset % 8)
        offset += -offset % 8 + array.nbytes
        return array

    def per_node(stored: Any) -> np.ndarray:
        if isinstance(stored, list):
            _require(len(stored) == n_nodes, "a list has not one value for each node")
            return np.fromiter(stored, object, n_nodes)
        _require(stored in _TYPES.values(), "an array has an unknown type")
        return take(stored, n_nodes)

    indptr, indices = take("<i8", n_nodes + 1), take("<i4", n_entries)
    weights = take("<f8", n_entries) if description["weighted"] else None
    labels = None if description["labels"] is None else per_node(description["labels"])
    if labels is not None and labels.dtype.kind == "i":
        _require(np.all(np.diff(np.sort(labels)) != 0), "two nodes have the same label")
    elif labels is not None:
        _require(are_labels(labels.tolist()), "its labels are not distinct integers or texts")
    attributes = {name: per_node(stored) for name, stored in description["attributes"].items()}
    directed = bool(description["directed"])
    _check_rows(indptr, indices, weights, directed)
    return from_rows(
        indptr, indices, weights=weights, directed=directed, labels=labels, attributes=attributes
    )


def _check_rows(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray | None, directed: bool
) -> None:
    """Check all that kernels take on trust."""
    size = len(indptr) - 1
    spans = indptr[0] == 0 and indptr[-1] == len(indices) and np.all(indptr[:-1] <= indptr[1:])
    _require(spans, "its rows overlap")
    _require(not len(indices) or 0 <= indices.min() <= indices.max() < size, "an edge has no node")
    if weights is not None:
        _require(np.all(np.isfinite(weights) & (weights > 0)), "a weight is not positive")
    values = np.ones(len(indices), bool) if weights is None else weights
    narrow = np.int32 if len(indices) < 2**31 else np.int64
    matrix = sparse.csr_array((values, indices, indptr.astype(narrow)), shape=(size, size))
    _require(matrix.has_canonical_format, "a row is not in rising order")
    _require(not matrix.diagonal().any(), "it has a self-loop")
    if not directed:
        turned = matrix.T.tocsr()
        pairs = (indptr, turned.indptr), (indices, turned.indices), (values, turned.data)
        _require(all(np.array_equal(*pair) for pair in pairs), "an edge runs only one way")


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
