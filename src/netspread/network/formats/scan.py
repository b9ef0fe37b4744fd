"""A compiled pass over the rows of a large table of numbers."""

import numpy as np

from netspread.runtime.compiler import inline, kernel

TAB, FEED, RETURN, SPACE, ZERO = 9, 10, 13, 32, 48
PLUS, MINUS, POINT, UPPER_E, LOWER_E = 43, 45, 46, 69, 101


@inline
def _past_blanks(data: np.ndarray, at: int, delimiter: int) -> int:
    while at < len(data) and (data[at] == SPACE or (data[at] == TAB and delimiter != TAB)):
        at += 1
    return at


@kernel
def scan_rows(data: np.ndarray, delimiter: int, values: np.ndarray, plain: np.ndarray) -> bool:
    """Fill `values` (column × row) from exactly that many lines, or return False.

    Cells may hold only the characters of numbers. `plain` is cleared for a column with any cell
    that is not a plain integer, whose values then mean nothing.
    """
    width, n_rows = values.shape
    size, at = len(data), 0
    for row in range(n_rows):
        for column in range(width):
            if column and delimiter != SPACE:
                if at == size or data[at] != delimiter:
                    return False
                at += 1
            at = start = _past_blanks(data, at, delimiter)
            value = np.int64(0)
            while at < size:
                byte = np.int64(data[at])
                if ZERO <= byte <= ZERO + 9:
                    value = 10 * value + (byte - ZERO)
                elif byte in (POINT, MINUS, PLUS, UPPER_E, LOWER_E):
                    plain[column] = False
                else:
                    break
                at += 1
            if at == start:
                return False
            if at - start > 18 or (data[start] == ZERO and at - start > 1):
                plain[column] = False
            values[column, row] = value
            at = _past_blanks(data, at, delimiter)
        if at < size and data[at] == RETURN:
            at += 1
        if at < size and data[at] != FEED:
            return False
        at = min(at + 1, size)
    return at == size
