"""Run the benchmarks named on the command line, or all that are not opt-in.

Each ``bench_NAME.py`` yields rows from ``figures()``; one that sets ``OPT_IN`` runs only by name.
"""

import importlib
import os
import sys
from pathlib import Path

# One thread for every library, ours and the peers'. It must be set before NumPy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")


def main(wanted: list[str]) -> None:
    files = Path(__file__).parent.glob("bench_*.py")
    known = sorted(path.stem.removeprefix("bench_") for path in files)
    if strangers := set(wanted) - set(known):
        sys.exit(f"No benchmark {', '.join(strangers)}. Choose from: {', '.join(known)}.")
    print("| Work | Measured | Target | Detail |\n|---|---|---|---|")
    for name in wanted or known:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        if not wanted and getattr(module, "OPT_IN", False):
            continue
        for row in module.figures():
            bounds = [("≥", row.at_least), ("≤", row.at_most)]
            target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
            value = f"{row.value:,.0f}" if row.value >= 100 else f"{row.value:.3g}"
            missed = "" if row.met else " **missed**"
            print(f"| {row.work} | {value} {row.unit} | {target}{missed} | {row.detail} |")
            sys.stdout.flush()


main(sys.argv[1:])
