"""``netspread simulate``."""

from pathlib import Path
from typing import Annotated

import netspread as ns
from netspread.cli import options
from netspread.cli.delivery import Machines, Outputs
from netspread.cli.groups import Scenario, with_groups
from netspread.cli.timecourse import report
from netspread.runtime.files import write_csv


@with_groups
def simulate(
    scenario: Scenario,
    *,
    runs: options.Runs = 1,
    machines: Machines,
    events: Annotated[
        Path | None, options.option("--events", "FILE", "Write every transition as CSV.")
    ] = None,
    outputs: Outputs,
) -> None:
    """Simulate a model exactly, and print each state's share."""
    outputs.check(events)
    model, net, arguments = scenario.load()
    with machines.arguments() as where:
        result = ns.simulate(
            model,
            net,
            **arguments,
            runs=runs,
            seed=scenario.network.chosen_seed,
            **where,
            record=None if events is None else "events",
        )
    scenario.network.note_seed()
    if events is not None:
        write_csv(result.events, events)
    report(result, outputs)
