"""What surrounds the engines: threads, short runs, memory, start-up and compilation."""

import os
import subprocess
import sys
import tempfile
import time

import netspread as ns
from benchmarks.measure import Figure, peak_bytes, seconds, standard_network

_SETUP = "import netspread as ns\nsis = ns.models.sis(0.3, 1)\n"


def figures():
    yield from _threads()
    yield from _short_runs()
    yield _memory()
    yield from _compilation()


def _threads():
    for beta, t_max in [(0.3, 20), (0.07, 100)]:
        one, two = (
            seconds(
                lambda beta=beta, t_max=t_max, workers=workers: ns.simulate(
                    ns.models.sis(beta, 1),
                    standard_network(),
                    initial={"I": 0.01},
                    t_max=t_max,
                    runs=64,
                    seed=1,
                    workers=workers,
                ),
                repeats=3,
            )
            for workers in (1, 2)
        )
        yield Figure(f"Two threads, 64 runs of SIS, beta {beta}", one / two, "× one", at_least=1.7)


def _short_runs():
    sis = ns.models.sis(0.001, 1)
    for runs in (1, 100_000):
        small, large = (
            seconds(
                lambda net=net, runs=runs: ns.simulate(
                    sis, net, initial={"I": 1}, times=[100], runs=runs, seed=1, workers=1
                )
            )
            for net in (standard_network(1000), standard_network(1_000_000))
        )
        yield Figure(
            f"A call with {runs:,} × a run that dies at once, 10⁶ nodes",
            large / small,
            "× that on 10³",
            at_most=3,
            detail=f"{large / runs * 1e6:.3g} µs against {small / runs * 1e6:.3g} µs a run",
        )


def _memory():
    net = "ns.networks.power_law(100000, 2.7, 3, seed=1)"
    short, long = (
        peak_bytes(f"{_SETUP}ns.simulate(sis, {net}, initial={{'I': 0.01}}, t_max={t_max})")
        for t_max in (20, 2000)
    )
    return Figure("Peak memory for 100 × the events", long / short, "×", at_most=1.05)


def _compilation():
    program = f"{_SETUP}ns.simulate(sis, ns.networks.complete(50), initial={{'I': 9}}, t_max=5)"
    with tempfile.TemporaryDirectory() as cache:
        for which, limit in [("First", 30), ("Next", None)]:
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", program],
                env=os.environ | {"NETSPREAD_CACHE_DIR": cache},
                check=True,
                capture_output=True,
                text=True,
            )
            said = "says that it compiles" if "compiling" in done.stderr else "compiles nothing"
            taken = time.perf_counter() - start
            yield Figure(f"{which} process to simulate", taken, "s", at_most=limit, detail=said)
