"""Measured and compensated current as a PNG or SVG picture."""

import warnings
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...spec.formats import Status
from ..analysis.plan import runs
from ..analysis.result import Analysis, ChannelResult
from ..analysis.summary import events
from ..records.text import printable
from .traces import rows_to_draw

MEASURED, COMPENSATED, SATURATED, UNANALYSED = "#d9541e", "#2f6db3", "#fbe3b8", "#e4e4e4"
MOST_CHANNELS, MOST_POINTS, CLOSE_UP_CYCLES = 12, 20_000, 8
# Names are text and never formulae; and the same result gives the same file.
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "ctsat", "font.size": 9}


def draw(analysis: Analysis, path: Path) -> None:
    """A row for each channel: the whole record, and beside it the start of the first event if that needs a close-up."""
    ranked = sorted(analysis.channels, key=lambda result: not result.saturated.any())[:MOST_CHANNELS]
    results = [result for result in analysis.channels if result in ranked]
    close_ups = [_close_up(result) for result in results]
    title = printable(analysis.recording.files[0].name if analysis.recording.files else "")
    if len(results) < len(analysis.channels):
        title += f" ({len(results)} of {len(analysis.channels)} channels)"
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(12, 0.8 + 2.2 * len(results)), layout="constrained")
        grid = figure.add_gridspec(len(results), 2)
        for place, (result, close_up) in enumerate(zip(results, close_ups, strict=True)):
            whole = figure.add_subplot(grid[place, 0] if close_up else grid[place, :])
            _panel(whole, result, rows_to_draw(result, MOST_POINTS))
            whole.set_title(printable(f"{result.plan.number}  {result.name[:60]}"), loc="left")
            if close_up:
                detail = figure.add_subplot(grid[place, 1])
                _panel(detail, result, np.arange(close_up.start, close_up.stop))
                detail.set_title("where it first saturates", loc="left")
        figure.suptitle(title, x=0.005, ha="left", fontweight="bold")
        figure.supxlabel("time, s", fontsize=9)
        handles = [
            Line2D([], [], color=MEASURED, label="measured"),
            Line2D([], [], color=COMPENSATED, label="compensated"),
            Patch(color=SATURATED, label="saturated"),
        ]
        if not all(result.analysed.all() for result in results):
            handles.append(Patch(color=UNANALYSED, label="not analysed"))
        figure.legend(handles=handles, loc="upper right", ncols=len(handles), frameon=False, borderaxespad=0)
        figure.savefig(path, dpi=120, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)


def _close_up(result: ChannelResult) -> slice | None:
    event = next(iter(events(result)), None)
    if event is None or len(result.time) < 2 * CLOSE_UP_CYCLES * event.segment.cycle:
        return None
    start = max(event.start - round(2 * event.segment.cycle), event.segment.start)
    return slice(start, min(start + round(CLOSE_UP_CYCLES * event.segment.cycle), event.segment.stop))


def _panel(axes: Axes, result: ChannelResult, rows: np.ndarray) -> None:
    time = result.time[rows]
    for mask, colour in ((result.saturated, SATURATED), (~result.analysed, UNANALYSED)):
        spans = [(time[start], time[min(stop, len(time) - 1)] - time[start]) for start, stop in runs(mask[rows])]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, linewidth=0)
    # A row more on each side joins the rebuilt curve to the measured one.
    changed = np.convolve(result.has(Status.COMPENSATED)[rows], np.ones(3))[1:-1] > 0
    axes.plot(time, result.measured[rows], color=MEASURED, linewidth=0.9)
    axes.plot(time, np.where(changed, result.compensated[rows], np.nan), color=COMPENSATED, linewidth=0.9)
    axes.set_ylabel(printable(result.unit[:20]) or "A")
    axes.margins(x=0)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
