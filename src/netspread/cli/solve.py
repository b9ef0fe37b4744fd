"""``netspread solve``."""

from typing import Annotated

import typer

import netspread as ns
from netspread.cli.delivery import Outputs
from netspread.cli.groups import Scenario, with_groups
from netspread.cli.timecourse import report


@with_groups
def solve(
    scenario: Scenario,
    *,
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help="The theory, such as hmf or exact.")
    ] = "qmf",
    outputs: Outputs,
) -> None:
    """Solve a model by one theory, and print each state's share."""
    outputs.check()
    model, net, arguments = scenario.load()
    report(ns.solve(model, net, method=method, **arguments), outputs)
