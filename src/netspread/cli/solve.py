"""``netspread solve``."""

from typing import Annotated

import typer

import netspread as ns
from netspread.cli import options
from netspread.cli.groups import Scenario, with_groups
from netspread.cli.output import check_outputs
from netspread.cli.timecourse import report


@with_groups
def solve(
    scenario: Scenario,
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help="The theory, such as hmf or exact.")
    ] = "qmf",
    plot: options.Plot = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Solve a model by one theory, and print the share of nodes in each state."""
    check_outputs(plot, out)
    model, net, arguments = scenario.load()
    report(ns.solve(model, net, method=method, **arguments), plot, out, as_json)
