"""The options that say where a command's work runs and where its result goes."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from netspread.cli import options
from netspread.cli.output import check_outputs, note
from netspread.runtime.files import write_csv

Save = Annotated[
    Path | None, options.option("--save", "FILE", "Keep the whole result as NetCDF (.nc).")
]
Scheduler = Annotated[
    str | None, options.option("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
]


@dataclasses.dataclass(kw_only=True)
class Machines:
    workers: options.Workers = None
    scheduler: Scheduler = None

    @contextmanager
    def arguments(self) -> Iterator[dict[str, Any]]:
        """``workers`` and ``executor``, connected for as long as the block lasts."""
        from netspread.runtime.cluster import connected

        with connected(self.scheduler) as client:
            if client is not None and not client.nthreads():
                note("The scheduler has no workers yet. Waiting for some.")
            yield {"workers": self.workers, "executor": client}


@dataclasses.dataclass(kw_only=True)
class Outputs:
    plot: options.Plot = None
    out: options.Out = None
    save: Save = None
    as_json: options.Json = False

    def check(self, *others: Path | None) -> None:
        """Refuse a bad path before the work starts."""
        check_outputs(self.plot, self.out, *others)
        if self.save is not None:
            from netspread.results.saving import check_save_path

            check_save_path(self.save)

    def write(self, result: Any) -> None:
        if self.save is not None:
            result.save(self.save)
        if self.out is not None:
            write_csv(result.to_pandas(), self.out)
        if self.plot is not None:
            result.plot(self.plot)
