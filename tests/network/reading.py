"""What the tests of the file formats share."""

import io
from pathlib import Path

import netspread as ns

SAMPLES = Path(__file__).parent / "samples"


def read(content, **options):
    """The network in some bytes, or in text with | for its line ends."""
    data = content if isinstance(content, bytes) else content.replace("|", "\n").encode()
    return ns.read_network(io.BytesIO(data), **options)


def links(net):
    """Each edge's weight, keyed by its ends as text: "a>b" for an arc, else "a-b" in order."""
    weights = net.to_pandas().get("weight", [1] * net.n_edges)
    ends = [list(map(str, edge)) for edge in net.edges()]
    keys = [">".join(pair) if net.directed else "-".join(sorted(pair)) for pair in ends]
    return dict(zip(keys, weights, strict=True))


def noted(net, words):
    return any(words in note for note in net.notes)
