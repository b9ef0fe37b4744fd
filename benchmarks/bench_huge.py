"""The peak memory of building a Barabási–Albert network of 1e8 nodes and simulating SIS on it.

NETSPREAD_HUGE_NODES sets another size, for a trial on a smaller machine.
"""

import os
import time

from benchmarks.measure import Figure, peak_bytes

OPT_IN = True

_NODES = 10**8
_PROGRAM = """
import netspread as ns
net = ns.networks.barabasi_albert({n}, 3, seed=1)
sis = ns.models.sis(beta=0.3, mu=1)
result = ns.simulate(sis, net, initial={{"I": 0.01}}, t_max=10, seed=1, workers=1)
assert result.fraction("I")[-1] > 0.2, "The infection must take hold for this to count."
"""


def figures():
    n = int(float(os.environ.get("NETSPREAD_HUGE_NODES", _NODES)))
    # The first small run compiles, and the second shows what Python and the libraries take.
    _, fixed = (peak_bytes(_PROGRAM.format(n=10_000)) for _ in range(2))
    start = time.perf_counter()
    peak = peak_bytes(_PROGRAM.format(n=n))
    yield Figure(
        f"barabasi_albert({n:,}, 3), then SIS at beta 0.3 to t 10: peak memory",
        peak / 1e9,
        "GB",
        at_most=12 if n == _NODES else None,
        detail=f"{(peak - fixed) / n:.0f} bytes a node, {time.perf_counter() - start:.0f} s",
    )
