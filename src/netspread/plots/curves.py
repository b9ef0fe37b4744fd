"""Shares of nodes against time."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from netspread.plots.captions import caption, method_line
from netspread.plots.style import COLOURS, DASHES, drawing, literal
from netspread.results.result import Result
from netspread.runtime.files import PathLike


def plot_result(
    result: Result, path: PathLike | None, states: str | Sequence[str] | None, ax: Any
) -> Figure:
    shown = result.states if states is None else [states] if isinstance(states, str) else states
    with drawing(path, ax) as (figure, (axes,)):
        for state in shown:
            share = result.fraction(state)
            cycle, place = divmod(result.states.index(state), len(COLOURS))
            style = {"color": COLOURS[place], "linestyle": DASHES[cycle % len(DASHES)]}
            axes.plot(result.times, share, label=literal(state), **style)
            draw_band(axes, result, state, COLOURS[place])
        if result.runs > 1:
            how = f"mean and central\n95% of {result.runs:,} runs"
        else:
            how = method_line(result.method)["label"].replace(" ", "\n", 1)
        axes.legend(title=how, title_fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(xlabel="Time", ylabel="Share of nodes")
        axes.set_title(caption(result.model, result.network, width=70))
        axes.set_ylim(bottom=0)
        axes.margins(x=0)
    return figure


def draw_band(axes: Any, result: Result, state: str, colour: str, label: str | None = None) -> None:
    """Shade where the central 95% of single runs lie."""
    if result.runs > 1:
        low, high = result.band(state)
        axes.fill_between(result.times, low, high, color=colour, alpha=0.15, lw=0, label=label)
