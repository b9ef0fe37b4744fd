"""``netspread compare``."""

from typing import Annotated

import netspread as ns
from netspread.cli import options
from netspread.cli.groups import Scenario, with_groups
from netspread.cli.output import check_outputs, note, print_json
from netspread.cli.timecourse import describe
from netspread.runtime.files import write_csv


@with_groups
def compare(
    scenario: Scenario,
    runs: options.Runs = 100,
    methods: Annotated[
        list[str] | None,
        options.option("--method", "NAME", "A theory to use; repeat for more. Default: all."),
    ] = None,
    given_outbreak: Annotated[
        bool, options.option("--given-outbreak", None, "Leave out runs that die out early.")
    ] = False,
    workers: options.Workers = None,
    plot: options.Plot = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a model, and print each theory's error against the simulation."""
    check_outputs(plot, out)
    model, net, arguments = scenario.load()
    comparison = ns.compare(
        model,
        net,
        **arguments,
        runs=runs,
        seed=scenario.network.chosen_seed,
        methods=methods or None,
        given_outbreak=given_outbreak,
        workers=workers,
    )
    for name, reason in comparison.left_out.items():
        note(f"Left out {name}: {reason}.")
    if scenario.network.seed is None:
        note(f"Repeat this run with --seed {scenario.network.chosen_seed}.")
    if out is not None:
        write_csv(comparison.to_pandas(), out)
    if plot is not None:
        comparison.plot(plot)
    if not as_json:
        print(comparison.summary())
        return
    print_json(
        {
            "errors": {name: error._asdict() for name, error in comparison.errors.items()},
            "noise": comparison.noise,
            "left_out": comparison.left_out,
            "notes": comparison.notes,
            "simulation": describe(comparison.simulation),
            "theories": {name: describe(result) for name, result in comparison.theories.items()},
        }
    )
