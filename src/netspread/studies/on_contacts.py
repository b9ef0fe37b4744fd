"""What `compare` adds on contacts that change in time: the same contacts, aggregated."""

from collections.abc import Mapping
from dataclasses import replace

from netspread.model.model import Model, rules_of
from netspread.network.temporal import TemporalNetwork
from netspread.results.result import Result
from netspread.studies.comparison import AGGREGATED, Comparison


def length_of_record(model: Model, contacts: TemporalNetwork) -> float | None:
    """Where to stop unasked, since the aggregate's edges outlast contacts that do not loop."""
    return None if contacts.loop else contacts.end_time(model.clock)


def beside_aggregate(
    simulation: Result,
    aggregated: Result,
    theories: Mapping[str, Result],
    left_out: Mapping[str, str],
) -> Comparison:
    """`theories` were solved on the aggregate, and get names that say so."""
    model, contacts = simulation.model, simulation.network
    notes = [
        "Errors are against the runs on the timed contacts. 'aggregated' is a simulation on the "
        "static network with the same mean rates, so its error is the effect of their timing."
    ]
    if simulation.times[-1] > (length_of_record(model, contacts) or float("inf")):
        notes.append(
            "The aggregate's edges outlast the contacts; for a fair comparison, loop them."
        )
    if any(contact.picker for contact in rules_of(model).contacts):
        notes.append(
            "With 'per', mean rates differ: a node picks only while it has company, but on the "
            "aggregate all the time."
        )
    return Comparison(
        simulation=replace(simulation, notes=(*simulation.notes, *notes)),
        aggregated=aggregated,
        theories={f"{AGGREGATED} {name}": result for name, result in theories.items()},
        left_out=left_out,
    )
