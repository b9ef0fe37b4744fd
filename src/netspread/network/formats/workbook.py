"""The cells of an Excel workbook, as text."""

import io
import warnings
from datetime import datetime
from typing import Any

from netspread.errors import NetspreadError, listing
from netspread.network.formats.source import Source

# Excel's own limit, and one on the area that a few far-flung cells can span.
MAX_ROWS = 2**20
MAX_CELLS = 50_000_000

Rows = tuple[list[tuple[str, ...]], list[int]]


def sheet_rows(source: Source) -> Rows:
    """The filled rows and their numbers, from a sheet named for edges or else the first table."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets.sort(key=lambda sheet: not sheet.title.lower().startswith(("edge", "link")))
            for sheet in sheets:
                rows, numbers = _filled_rows(sheet)
                if rows and len(rows[0]) > 1:
                    break
            else:
                raise NetspreadError("no sheet of the workbook has two columns.")
    except NetspreadError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part raises.
        raise NetspreadError(f"the workbook is damaged ({error}). Save it again.") from None
    if others := [name for name in book.sheetnames if name != sheet.title]:
        source.notes.append(f"Read the sheet {sheet.title!r}, and not: {listing(others)}.")
    return rows, numbers


def _filled_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()
    rows, numbers, area, width = [], [], 0, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        area += len(values)
        if any(row := tuple(map(_text, values))):
            rows.append(row)
            numbers.append(number)
            width = max(width, max(position for position, cell in enumerate(row) if cell) + 1)
        if number > MAX_ROWS or max(area, width * len(rows)) > MAX_CELLS:
            raise NetspreadError(
                f"the sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
                "Save it as CSV."
            )
    return [(row + ("",) * width)[:width] for row in rows], numbers


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value).strip()
