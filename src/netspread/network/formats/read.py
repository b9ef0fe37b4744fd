"""Reading a network from a file of any format."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from netspread.errors import NetspreadError, unknown
from netspread.network.columns import wants_weights
from netspread.network.formats import binary
from netspread.network.formats.content import Content, Request
from netspread.network.formats.edge_table import read_edges
from netspread.network.formats.gexf import read_gexf
from netspread.network.formats.gml import read_gml
from netspread.network.formats.graphml import read_graphml
from netspread.network.formats.market import read_market
from netspread.network.formats.matrix import read_square
from netspread.network.formats.pajek import read_pajek
from netspread.network.formats.preamble import read_preamble
from netspread.network.formats.source import Readable, Source, full_name, load, naming
from netspread.network.formats.table import read_table
from netspread.network.formats.text import opening
from netspread.network.graph import Network

_READERS = {
    "gml": read_gml,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "pajek": read_pajek,
    "mtx": read_market,
}
_TABLES = ("edgelist", "csv", "tsv", "xlsx", "matrix")

_COMMENTS = r"(?:\s*+[#%].*+)*+\s*+"
_PROLOGUE = r"(?s:\s*+(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>))*+\s*+"
_SIGNS = {
    "edgelist": r"# netspread ",
    "mtx": r"\s*+%%?\s?MatrixMarket",
    "graphml": _PROLOGUE + r"<(\w+:)?graphml\b",
    "gexf": _PROLOGUE + r"<(\w+:)?gexf\b",
    "pajek": _COMMENTS + r"\*\s?(vertices|network|arcs|edges|partition)\b",
    "gml": rf'(?:{_COMMENTS}(?!graph\b)\w++\s++(?:"[^"]*+"|\S++))*+{_COMMENTS}graph{_COMMENTS}\[',
}
_FOREIGN = {
    "a web page, perhaps saved in place of the data": _PROLOGUE + r"<(html|head|body)\b",
    "XML, but not GraphML or GEXF": r"\s*+<(\?xml|!DOCTYPE|!--|\w++[^>\n]*+> *+\n\s*+<)",
    "JSON": r'\s*+(\{\s*+"[^"]*+"\s*+:|\[\s*+[\[{])',
    "in Graphviz's DOT language": r"\s*+(strict\s++)?(di)?graph\b[^\n{]*+\s*+\{(?!['}])",
    "in UCINET's DL language": r"\s*+dl[\s,]++n[rcm]?\s*+=",
    "in GUESS's GDF format": r"\s*+nodedef>",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
}


def read_network(
    path: Readable,
    *,
    format: str | None = None,
    directed: bool | None = None,
    weight: bool | str | int | None = None,
    columns: Sequence[int | str] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> Network:
    """The network in a file, whose format and compression are found from its content.

    Self-loops are dropped, repeated edges merged, and every node named or declared is kept.
    The result's `notes` say what was dropped or assumed.

    Args:
        path: A path, "-" for standard input, or an open file.
        format: One of edgelist (or csv, tsv, xlsx), matrix, mtx, gml, graphml, gexf, pajek
            and binary.
        directed: By default what the format declares; a plain edge list is undirected.
        weight: True for the file's weights, or the name or position of a column or edge
            attribute. In a table, "count" is the number of rows. By default there are none.
        columns: The source and target of a table, by name or by position from 0.
        header: Whether the first row of a table names its columns.
        encoding: The code page of text that is not Unicode.

    >>> import io
    >>> net = read_network(io.StringIO("Source;Target;Weight\\nAnn;Bo;0,5"), weight=True)
    >>> net.edges(), net.strengths.tolist()
    ([('Ann', 'Bo')], [0.5, 0.5])
    """
    formats = [*_TABLES, *_READERS, "binary"]
    if format is not None and (format := str(format).lower()) not in formats:
        raise unknown("format", format, formats)
    request = _request(directed, weight, columns, header)
    name = PurePath(full_name(path)).name
    with naming(path):
        mapped = binary.mapped(path) if format in (None, "binary") else None
        source = Source(b"") if mapped else load(path, encoding)
        format = "binary" if mapped else format or _format_of(source)
        if format not in (None, *_TABLES) and (columns is not None or header is not None):
            raise NetspreadError(f"columns= and header= are for tables, but this is {format}.")
        if format == "binary":
            return binary.read_binary(mapped or source.data, request, source.notes, name)
        content, notes = _content(source, format, request), source.notes
        # The file's bytes can go before the rows are built, which is when memory peaks.
        del source
        return content.network(request.directed, notes, name)


def _request(directed: Any, weight: Any, columns: Any, header: Any) -> Request:
    for name, flag in (("directed", directed), ("header", header)):
        if flag not in (None, True, False):
            raise NetspreadError(f"{name} must be True, False or None, not {flag!r}.")
    if columns is not None and not (isinstance(columns, tuple | list) and len(columns) == 2):
        raise NetspreadError(
            f"columns must be a source and a target, as in (0, 1), not {columns!r}."
        )
    return Request(
        None if directed is None else bool(directed),
        weight if wants_weights(weight) else None,
        None if columns is None else (columns[0], columns[1]),
        None if header is None else bool(header),
    )


def _format_of(source: Source) -> str | None:
    """The format that the start of a file shows; None for a table."""
    if source.data.startswith(binary.MAGIC):
        return "binary"
    if source.is_workbook:
        return None
    start = opening(source)
    for format, sign in _SIGNS.items():
        if re.match(sign, start, re.IGNORECASE):
            return format
    for kind, sign in _FOREIGN.items():
        if re.match(sign, start, re.IGNORECASE):
            raise NetspreadError(
                f"it is {kind}. Formats that can be read are edge lists, CSV, xlsx, matrices, "
                "Matrix Market, GML, GraphML, GEXF and Pajek."
            )
    return None


def _content(source: Source, format: str | None, request: Request) -> Content:
    if format in _READERS:
        return _READERS[format](source, request)
    table = read_table(source)
    sure = format == "matrix"
    if sure and request.columns is not None:
        raise NetspreadError("columns= is for a table of edges, not a matrix.")
    declared = read_preamble(table.comments, len(source.data)).directed is not None
    may_be_matrix = sure or not (format == "edgelist" or request.columns or declared)
    square = read_square(source, table, request, sure) if may_be_matrix else None
    return square or read_edges(source, table, request)
