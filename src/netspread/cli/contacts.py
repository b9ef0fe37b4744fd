"""The options that read a file as timed contacts."""

import dataclasses
from typing import Annotated, Any

import netspread as ns
from netspread.cli.options import option
from netspread.cli.output import note


@dataclasses.dataclass(kw_only=True)
class ContactOptions:
    """Any of the others implies ``--contacts``."""

    contacts: Annotated[
        bool, option("--contacts", None, "Read the file as timed contacts: rows of t i j.")
    ] = False
    resolution: Annotated[
        float | None,
        option(
            "--resolution", "TIME", "The time that a row of contacts covers. Default: the step."
        ),
    ] = None
    loop: Annotated[bool, option("--loop", None, "Repeat the contacts for ever.")] = False
    duration: Annotated[
        float | None,
        option("--duration", "TIME", "The length of the record, if past its last contact."),
    ] = None
    aggregate: Annotated[
        bool,
        option("--aggregate", None, "Make the contacts static, weighted by their share of time."),
    ] = False

    @property
    def asked(self) -> bool:
        return self != ContactOptions()

    def read(self, source: str, **table: Any) -> Any:
        net = ns.read_contacts(
            source, resolution=self.resolution, loop=self.loop, duration=self.duration, **table
        )
        if not self.aggregate:
            return net
        for line in net.notes:
            note(line)
        return net.aggregated()
