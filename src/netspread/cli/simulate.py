"""``netspread simulate``."""

from pathlib import Path
from typing import Annotated

import netspread as ns
from netspread.cli import options
from netspread.cli.groups import Scenario, with_groups
from netspread.cli.output import check_outputs, note
from netspread.cli.timecourse import report
from netspread.runtime.files import write_csv


@with_groups
def simulate(
    scenario: Scenario,
    runs: options.Runs = 1,
    workers: options.Workers = None,
    events: Annotated[
        Path | None, options.option("--events", "FILE", "Write every transition as CSV.")
    ] = None,
    plot: options.Plot = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a model exactly, and print the share of nodes in each state."""
    check_outputs(plot, out, events)
    model, net, arguments = scenario.load()
    result = ns.simulate(
        model,
        net,
        **arguments,
        runs=runs,
        seed=scenario.network.chosen_seed,
        workers=workers,
        record=None if events is None else "events",
    )
    if scenario.network.seed is None:
        note(f"Repeat this run with --seed {result.settings['seed']}.")
    if events is not None:
        write_csv(result.events, events)
    report(result, plot, out, as_json)
