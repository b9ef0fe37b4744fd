"""Building networks: speed beside igraph, growth with size, and memory held."""

import gc
import tracemalloc
from collections.abc import Callable, Iterator

import igraph

import netspread as ns
from benchmarks.measure import Figure, seconds, speed_up

SMALL, LARGE = 100_000, 1_000_000

GENERATORS: dict[str, Callable[[int], "ns.Network"]] = {
    "barabasi_albert(n, 3)": lambda n: ns.networks.barabasi_albert(n, 3, seed=1),
    "power_law(n, 2.7, 3)": lambda n: ns.networks.power_law(n, 2.7, 3, seed=1),
    "erdos_renyi(n, 6)": lambda n: ns.networks.erdos_renyi(n, 6, seed=1),
}


def traced(build: Callable[[int], "ns.Network"], n: int) -> tuple["ns.Network", int, int]:
    """A network, the bytes that it holds, and the most in use while it was built.

    Kernels allocate nothing, so that NumPy's own account of its arrays is the whole of it.
    """
    tracemalloc.start()
    net = build(n)
    gc.collect()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return net, held, peak


def figures() -> Iterator[Figure]:
    ours = seconds(lambda: ns.networks.barabasi_albert(LARGE, 3, seed=1), repeats=5)
    theirs = seconds(lambda: igraph.Graph.Barabasi(LARGE, 3), repeats=1, warm_up=False)
    yield speed_up("Barabási–Albert, 10⁶ nodes, m = 3", ours, theirs, "igraph", at_least=1)

    for name, build in GENERATORS.items():
        small = seconds(lambda build=build: build(SMALL))
        large = seconds(lambda build=build: build(LARGE), repeats=3, warm_up=False)
        work = f"{name}, n from 10⁵ to 10⁶"
        detail = f"{small * 1e3:.3g} ms, then {large:.3g} s"
        yield Figure(f"{work}: time", large / small, "×", at_most=15, detail=detail)

        _, _, small_peak = traced(build, SMALL)
        net, held, peak = traced(build, LARGE)
        detail = f"{small_peak / 1e6:.3g} MB, then {peak / 1e6:.3g} MB"
        yield Figure(f"{work}: peak memory", peak / small_peak, "×", at_most=11, detail=detail)
        yield Figure(
            f"{name}, n = 10⁶: memory held",
            held / (8 * net.n_edges + 8 * net.n_nodes),
            "× (8 bytes an edge + 8 a node)",
            at_most=1.05,
            detail=f"{held / 1e6:.3g} MB",
        )
