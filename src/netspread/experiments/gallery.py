"""A Markdown page of the results that lie in a folder."""

import os
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from netspread.experiments.catalogue import Outcome, experiments
from netspread.experiments.verdicts import RULE

_INTRODUCTION = f"""\
# Gallery of classic experiments

Each experiment is a short script on the public interface. This page is written from their results
by the last command below; its words come from the scripts.

```
netspread reproduce                  # list them
netspread reproduce 7 10 --out figures
netspread reproduce 7 --source       # a program to copy and change
netspread reproduce 13 --network as20000102.txt --out figures
netspread reproduce all --full --out gallery --gallery gallery.md
```

The quick size of all takes minutes, and the full size up to some minutes each. `--out` keeps a
figure and a JSON file (`format_version` 1) for each, and `--json` prints the same numbers.

## How a number is judged

{RULE}

An experiment agrees only if all its numbers do. Many reported laws are limits for infinite networks
or mean fields, so a disagreement at a finite size need not be anyone's mistake. Errors are those of
sampling on the networks drawn, and mostly leave out the scatter between networks. Some come from
the scatter about a fitted line, which is rough with few points. A number without an error is a
theory's or a count, or was the same in every run.
"""


def gallery(folder: Path, page: Path) -> str:
    """The text of `page`, with links that lead from there to the figures in `folder`."""
    outcomes = [found for each in experiments() if (found := each.saved(folder))]
    way = quote(Path(os.path.relpath(folder.resolve(), page.resolve().parent)).as_posix())
    rows = []
    for outcome in outcomes:
        tally = Counter(finding.verdict for finding in outcome.findings if finding.verdict)
        number, title = outcome.experiment.number, outcome.experiment.title
        agreeing = f"{tally['agrees']} of {tally.total()}"
        rows.append([str(number), title, outcome.size, outcome.verdict, agreeing])
    overview = _table(["", "Experiment", "Size", "Verdict", "Numbers that agree"], rows)
    sections = [_section(outcome, way) for outcome in outcomes]
    return "\n".join([_INTRODUCTION, f"## What came out\n\n{overview}\n", *sections])


def _section(outcome: Outcome, way: str) -> str:
    experiment = outcome.experiment
    cells = [finding.cells() for finding in outcome.findings]
    parts = [
        f"## {experiment.number}. {experiment.title}",
        experiment.description,
        f"![{experiment.title}]({way}/{experiment.stem}.png)",
        f"At the {outcome.size_in_words}: **{outcome.verdict}**.",
        _table(["", "Measured", "Reported", "Verdict"], cells),
        *(f"Note: {note}" for note in outcome.notes),
    ]
    return "\n\n".join(parts) + "\n"


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
