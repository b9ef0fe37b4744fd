"""Reporting a time course, for `simulate` and `solve`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from netspread.cli.delivery import Outputs
from netspread.cli.output import print_json, print_table

if TYPE_CHECKING:
    from netspread.results.result import Result

_MOST_ROWS = 21


def report(result: Result, outputs: Outputs) -> None:
    outputs.write(result)
    if outputs.as_json:
        print_json(describe(result))
        return
    last = len(result.times) - 1
    rows = sorted({*range(0, last, 1 if last < _MOST_ROWS else -(-last // 10)), last})
    shares = [result.fraction(state) for state in result.states]
    print_table(
        ["time", *result.states],
        ([result.times[row], *(share[row] for share in shares)] for row in rows),
    )
    print(f"\n{result.summary()}")


def describe(result: Result) -> dict[str, Any]:
    content = {
        "model": result.model.text,
        "parameters": result.model.parameters,
        "method": result.method,
        "n_nodes": result.n_nodes,
        "runs": result.runs,
        "seed": result.settings.get("seed"),
        "times": result.times,
        "states": result.states,
        "fraction": {state: result.fraction(state) for state in result.states},
        "stderr": {state: result.stderr(state) for state in result.states},
        "notes": result.notes,
    }
    if result.method == "simulation":
        content["outbreak_probability"] = result.outbreaks().mean()
    for key in ("schedule", "trigger_times", "moved"):
        if key in result.settings:
            content[key] = result.settings[key]
    return content
