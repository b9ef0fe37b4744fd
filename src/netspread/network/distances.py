"""Breadth-first search, compiled."""

import numpy as np

from netspread.runtime.compiler import kernel
from netspread.runtime.intrinsics import prefetch


@kernel
def count_by_distance(
    indptr: np.ndarray,
    indices: np.ndarray,
    source: int,
    queue: np.ndarray,
    seen: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, int]:
    """Add the other nodes that `source` reaches to `counts`, by distance.

    Returns their number and summed distance. `seen` is all False before and after.
    """
    queue[0], seen[source] = source, True
    head, tail, distance, total = 0, 1, 0, 0
    while head < tail:
        level_end = tail
        distance += 1
        for place in range(head, level_end):
            prefetch(indptr, np.int64(queue[min(place + 16, tail - 1)]))
            prefetch(indices, indptr[queue[min(place + 8, tail - 1)]])
            for arc in range(indptr[queue[place]], indptr[queue[place] + 1]):
                if not seen[indices[arc]]:
                    seen[indices[arc]] = True
                    queue[tail] = indices[arc]
                    tail += 1
        head = level_end
        if tail > head:
            counts[distance] += tail - head
            total += distance * (tail - head)
    for place in range(tail):
        seen[queue[place]] = False
    return tail - 1, total
