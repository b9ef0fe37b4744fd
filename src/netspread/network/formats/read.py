"""Reading a network from a file."""

from pathlib import Path

from netspread.network.formats.source import Readable, full_name, load, naming
from netspread.network.formats.text import decode
from netspread.network.graph import Network, revised


def read_network(path: Readable, *, directed: bool | None = None) -> Network:
    """The network in a list of edges between integers."""
    with naming(path):
        rows = [line.split() for line in decode(load(path)).split("\n")]
        pairs = [(int(row[0]), int(row[1])) for row in rows if row and row[0][0] not in "#%"]
        net = Network.from_edges(pairs, directed=bool(directed))
    return revised(net, name=Path(full_name(path)).name)
