"""What every benchmark shares: timing, peak memory and the row that it reports."""

import functools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import netspread as ns


@dataclass(frozen=True)
class Figure:
    """One measured number beside its target."""

    work: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and self.value < self.at_least
        too_high = self.at_most is not None and self.value > self.at_most
        return not (too_low or too_high)


def seconds(call: Callable[[], object], repeats: int = 9, warm_up: bool = True) -> float:
    """The median time of a whole call, after one untimed call that compiles."""
    if warm_up:
        call()
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        taken.append(time.perf_counter() - start)
    return statistics.median(taken)


def speed_up(work: str, ours: float, theirs: float, peer: str, at_least: float) -> Figure:
    detail = f"{ours * 1e3:.3g} ms against {theirs:.3g} s"
    return Figure(work, theirs / ours, f"× {peer}", at_least=at_least, detail=detail)


def peak_bytes(program: str) -> int:
    """The peak resident memory of a Python program in a process of its own (Linux)."""
    report = "print([l for l in open('/proc/self/status') if 'VmHWM' in l][0].split()[1])"
    done = subprocess.run(
        [sys.executable, "-c", f"{program}\n{report}"], check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1]) * 1024


@functools.cache
def standard_network(n: int = 100_000) -> "ns.Network":
    return ns.networks.power_law(n=n, gamma=2.7, k_min=3, seed=1)
