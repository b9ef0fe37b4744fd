"""Lists of numbers on the command line: 1,2,5 or FIRST:LAST:COUNT or FIRST:LAST:COUNT:log."""

from netspread.cli.inputs import number
from netspread.errors import NetspreadError, real_number, whole_number

_MAX_COUNT = 100_000


def number_list(what: str, text: str) -> list[float]:
    import numpy as np

    words = text.removesuffix(":log").split(":" if ":" in text else ",")
    numbers = [real_number(what, number(what, word)) for word in words]
    if ":" not in text:
        return numbers
    if len(numbers) != 3:
        raise NetspreadError(f"{what} takes FIRST:LAST:COUNT, as in 0:1:21, not {text!r}.")
    first, last, count = numbers
    if (logarithmic := text.endswith(":log")) and min(first, last) <= 0:
        raise NetspreadError(f"{what} needs ends above 0 for :log.")
    count = whole_number(f"The COUNT of {what}", count, 2, _MAX_COUNT)
    values = (np.geomspace if logarithmic else np.linspace)(first, last, count)
    # So that 0.3 is 0.3 in tables.
    return [float(f"{value:.15g}") for value in values]
