"""The limit on what one call may hold."""

import math

from netspread.errors import NetspreadError

MAX_RESULT_NUMBERS = 2**30


def check_result_size(what: str, shape: tuple[int, ...], mend: str) -> None:
    """Refuse a table of 8-byte numbers that would pass the limit, before it is made."""
    if (size := math.prod(shape)) > MAX_RESULT_NUMBERS:
        raise NetspreadError(
            f"{what} would take {size * 8 / 2**30:,.0f} GiB; the limit is "
            f"{MAX_RESULT_NUMBERS * 8 // 2**30} GiB. {mend}"
        )
