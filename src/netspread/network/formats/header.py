"""Telling a table's title and header from its data."""

import re
from collections import Counter
from collections.abc import Sequence

from netspread.errors import NetspreadError
from netspread.network.assemble import plural
from netspread.network.columns import column_key, named_ends
from netspread.network.formats.cells import MISSING, is_number, shown
from netspread.network.formats.table import Row, Table, words

_MOST_TITLES = 12


def split_header(
    table: Table, notes: list[str], *, header: bool | None = None, wanted: Sequence[str] = ()
) -> tuple[Row | None, Table]:
    """The column names, if there are any, and the rows of data.

    `header` settles whether the first row holds names. `wanted` are names the user asked for.
    """
    if not table.rows:
        return None, table
    if header is False:
        return _commented_names(table, wanted), table
    if n_titles := _count_titles(table, wanted):
        title = " ".join(table.rows[0]).strip()
        notes.append(f"Skipped {plural(n_titles, 'title line')}: {shown(title)}.")
        table = table.after(n_titles)
    first, rest = table.rows[0], table.sample[1:]
    if header or _is_named(first, wanted, rest):
        return first, table.after(1)
    if names := _commented_names(table, wanted):
        return names, table
    recurs = _recurs(first[:2], rest)
    described = f"{table.place(0)} ({shown(' '.join(first))})"
    if _differs_in_kind(first, rest, recurs) or (not recurs and _is_numbered_pair(first, rest)):
        notes.append(f"Took {described} as a header; if it is data, pass header=False.")
        return first, table.after(1)
    if not recurs and not any(map(is_number, first)):
        notes.append(f"Took {described} as data; if it is a header, pass header=True.")
    return None, table


def refuse_short_header(names: Row, table: Table) -> None:
    """Refuse a row with more cells than there are names: no cell's column is then certain."""
    for index, row in enumerate(table.rows):
        if len(row) > len(names) and any(row[len(names) :]):
            raise NetspreadError(
                f"{table.place(index)}: there are {len(row)} cells, but the header names "
                f"{len(names)}. Name every column, and put quotation marks round a cell that "
                "holds the separator."
            )


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _count_titles(table: Table, wanted: Sequence[str]) -> int:
    rows = table.sample
    usual = Counter(map(_filled, reversed(rows))).most_common(1)[0][0]
    for index, row in enumerate(rows[:_MOST_TITLES]):
        fits = len(row) >= usual and (table.delimiter != " " or len(row) == usual)
        if fits and _is_named(row, wanted, rows[index + 1 :]):
            # A header that comes again in joined files has rows of data above it.
            above = rows[:index]
            if all(_filled(title) != _filled(row) or title[0].endswith(":") for title in above):
                return index
    # Otherwise a title is a phrase in a single cell, or words above a table of numbers.
    for index, row in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        below = rows[index + 1 :]
        if table.delimiter == " ":
            is_title = len(row) not in (1, usual) and _is_words_over_numbers(row, below)
        else:
            is_title = _filled(row) == 1 < usual and " " in row[0] and not _recurs(row[:1], below)
        if not is_title:
            return index
    return min(_MOST_TITLES, len(rows) - 1)


def _is_words_over_numbers(row: Row, below: list[Row]) -> bool:
    if any(map(is_number, row[:2])) or _recurs(row[:2], below):
        return False
    # R leaves the column of row numbers out of its header, which is then one cell short.
    counted = all(later[0] == str(number) for number, later in enumerate(below, 1))
    if len(row) == len(below[-1]) - 1 and (counted or named_ends(row)):
        return False
    return all(is_number(cell) for later in below[1:] or below for cell in later[:2])


def _is_named(row: Row, wanted: Sequence[str], rest: list[Row]) -> bool:
    keys = set(map(column_key, row))
    if wanted and keys >= set(map(column_key, wanted)):
        return True
    ends = named_ends(row)
    if ends is None:
        return False
    # Names as short as u and v may well be nodes, in which case others like them follow.
    names = [row[end] for end in ends]
    others = [other for other in rest if other != row]
    if max(map(len, names)) > 1:
        return not _recurs(names, others) or column_key(names[0]) == "source"
    letters = (re.fullmatch(r"[^\W\d]", cell) for other in others for cell in other[:2])
    return not any(letters) and not _recurs(names, others)


def _recurs(cells: Sequence[str], rest: list[Row]) -> bool:
    return any(cell and cell in row for row in rest for cell in cells)


def _differs_in_kind(first: Row, rest: list[Row], recurs: bool) -> bool:
    """Whether the first row has words above columns of numbers, or lacks its corner."""
    if not rest:
        return len(first) > 2 and not any(map(is_number, first)) and first[-1][:1] != "{"
    if not first[0] and len(first) > 2 and all(first[1:]) and all(row[0] for row in rest):
        return True
    over_numbers = []
    for position, cell in enumerate(first):
        below = [row[position] for row in rest if position < len(row) and row[position]]
        below = [other for other in below if other != cell and other.lower() not in MISSING]
        if below and all(map(is_number, below)):
            if is_number(cell):
                return False
            if cell.lower() not in MISSING:
                over_numbers.append(position)
    return bool(over_numbers) and not recurs


def _is_numbered_pair(first: Row, rest: list[Row]) -> bool:
    """Whether the row starts like "protein1 protein2" or "gene_a gene_b", and no data do."""
    pair = re.match(
        r"(?i)([^\n]{1,40}?)(?:1\n\1(?:2)|[_ ]a\n\1[_ ]b)(?:\n|$)", "\n".join(first[:2])
    )
    if not pair or (not rest and len(pair[1]) < 4):
        return False
    return not any(cell.startswith(pair[1]) for row in rest for cell in row[:2])


def _commented_names(table: Table, wanted: Sequence[str]) -> Row | None:
    """Column names in the last comment, as in "# source, target, weight"."""
    line = table.comments[-1] if table.comments else ""
    if '"' in line or table.delimiter == "":
        return None
    by_mark = tuple(map(str.strip, line.split(table.delimiter)))
    for names in (by_mark, words(line)):
        if len(names) == len(table.rows[0]) and _is_named(names, wanted, []):
            return names
    return None
