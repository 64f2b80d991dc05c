"""The event as a PNG or SVG picture: currents, voltages and status on one time axis."""

import textwrap
import warnings
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..analysis.plan import runs
from ..analysis.result import Analysis
from ..records.recording import Floats
from ..records.text import printable
from .advice import fit_cts
from .differential import PICKUP, SLOPE, Differential, differential
from .event import RecordedEvent, main_event, trigger_time
from .panels import Panel, current_panels, status_panel, voltage_panels
from .traces import rows_to_draw
from .verdict import headline
from .wording import listed, title

COLOURS = {
    "measured": "#d9541e", "compensated": "#2f6db3",
    "first": "#b8860b", "second": "#3c7d5a", "third": "#a23b72", "fourth": "#5b6570",
    "saturated": "#fbe3b8", "unanalysed": "#e4e4e4", "unsure": "#8e6bc9", "clipped": "#c1121f",
    "on": "#b9d9c6", "operates": "#f6e9e9",
}  # fmt: skip
BANDS = {"unanalysed": (0, 1), "saturated": (0, 1), "unsure": (0, 0.04), "clipped": (0.96, 0.04)}  # bottom and height
MOST_CURRENTS, MOST_VOLTAGES, MOST_STATUS, MOST_CYCLES, MOST_POINTS = 12, 2, 12, 40, 20_000
PANEL, LANE, LOCI, HEAD = 1.25, 0.18, 2.6, 1.2  # inches
# Names are text and never formulae; and the same result gives the same file.
_STYLE = {
    "text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "ctsat", "font.size": 9,
    "axes.spines.top": False, "axes.spines.right": False, "axes.titlelocation": "left", "axes.titlesize": 9,
}  # fmt: skip


def draw(analysis: Analysis, path: Path) -> None:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        picture(analysis).savefig(path, dpi=120, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)


def picture(analysis: Analysis) -> Figure:
    event, time = main_event(analysis), analysis.recording.time
    rows, pair = _rows(analysis, event), differential(event)
    currents, left_out = _currents(event)
    panels = [*currents, *voltage_panels(analysis)[:MOST_VOLTAGES], *status_panel(analysis, event, rows, MOST_STATUS)]
    heights = [0.15 + LANE * len(panel.lanes) if panel.lanes else PANEL for panel in panels]
    figure = Figure(figsize=(12, HEAD + sum(heights) + LOCI * bool(pair)), layout="constrained")
    parts = figure.subfigures(2 if pair else 1, squeeze=False, height_ratios=[sum(heights), LOCI][: 2 if pair else 1])
    stack = parts[0, 0].subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    scales: dict[str, Axes] = {}
    for axes, panel in zip(stack, panels, strict=True):
        if panel.scale and scales.setdefault(panel.scale, axes) is not axes:
            axes.sharey(scales[panel.scale])
        _panel(axes, panel, time[rows], rows)
    _time_axis(stack, time[rows], trigger_time(analysis))
    if pair:
        parts[1, 0].suptitle(pair.basis, x=0.005, ha="left", size=9)
        _loci(parts[1, 0], pair)
    verdict = headline(event, fit_cts(analysis, event)[0])
    heading = f"{title(analysis)[:80]}{f' (without {left_out} more currents)' * bool(left_out)}: {verdict}"
    figure.suptitle(textwrap.fill(printable(heading), 130, max_lines=3), x=0.005, ha="left", fontweight="bold")
    figure.legend(handles=_key(currents, rows), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _rows(analysis: Analysis, event: RecordedEvent) -> slice:
    """The event; of a long one, the cycles in which saturation begins, or else those around the trigger."""
    time, cycle = analysis.recording.time[event.rows], 1 / analysis.channels[0].plan.frequency.value
    onsets = (analysis.recording.time[each.start] for each in event.saturations)
    centre = min(onsets, default=trigger_time(analysis) or time[0])
    begin = time[np.argmax(time >= min(centre - MOST_CYCLES / 2 * cycle, time[-1] - MOST_CYCLES * cycle))]
    inside = np.flatnonzero((time >= begin) & (time <= begin + MOST_CYCLES * cycle))
    return slice(event.rows.start + int(inside[0]), event.rows.start + int(inside[-1]) + 1)


def _currents(event: RecordedEvent) -> tuple[list[Panel], int]:
    """Whole circuits, those that saturated before the others; and how many currents found no room."""
    saturated = [each.result for each in event.saturations]
    ranked = sorted(event.circuits, key=lambda circuit: not any(phase in saturated for phase in circuit.phases))
    panels: list[Panel] = []
    for place, circuit in enumerate(ranked):
        own = current_panels(circuit)
        if len(panels) + len(own) > MOST_CURRENTS:
            return panels, sum(len(each.live or each.phases) for each in ranked[place:])
        panels += own
    return panels, 0


def _spans(time: Floats, mask: np.ndarray) -> list[tuple[float, float]]:
    return [(time[start], time[min(stop, len(time) - 1)] - time[start]) for start, stop in runs(mask)]


def _panel(axes: Axes, panel: Panel, time: Floats, rows: slice) -> None:
    across = axes.get_xaxis_transform()
    for kind, mask in panel.marks.items():
        axes.broken_barh(_spans(time, mask[rows]), BANDS[kind], transform=across, color=COLOURS[kind], linewidth=0)
    for curve in panel.curves:
        values = curve.values[rows]
        values = values if curve.only_where is None else np.where(curve.only_where[rows], values, np.nan)
        kept = rows_to_draw(values, (), MOST_POINTS)
        axes.plot(time[kept], values[kept], color=COLOURS[curve.colour], linewidth=0.9)
    for place, (name, mask) in enumerate(panel.lanes):
        axes.broken_barh(_spans(time, mask[rows]), (place + 0.1, 0.8), color=COLOURS["on"], linewidth=0)
        label = printable(name[:60])
        axes.text(0.997, place + 0.55, label, transform=axes.get_yaxis_transform(), ha="right", va="center", size=8)
    if panel.lanes:
        axes.set(ylim=(len(panel.lanes), 0), yticks=[])
    elif not panel.marks and panel.curves[0].colour != "measured":
        names = [printable(curve.name[:24]) for curve in panel.curves]
        axes.legend(axes.lines, names, loc="upper right", ncols=4, fontsize=8, borderaxespad=0, framealpha=0.9)
    label = printable(panel.title[:40] + f", {panel.unit[:12]}" * bool(panel.unit))
    axes.set_ylabel(textwrap.fill(label, 16))
    axes.margins(y=0.08)
    axes.grid(alpha=0.25)


def _time_axis(stack: np.ndarray, time: Floats, trigger: float | None) -> None:
    if time[-1] > time[0]:
        stack[0].set_xlim(time[0], time[-1])
    stack[-1].set_xlabel("time, s")
    if trigger is not None and time[0] <= trigger <= time[-1]:
        for axes in stack:
            axes.axvline(trigger, color="black", linewidth=0.8, linestyle=":")
        stack[0].text(trigger, 1.02, "trigger", transform=stack[0].get_xaxis_transform(), ha="center", size=8)


def _loci(part: SubFigure, pair: Differential) -> None:
    live = [k for k in range(3) if any(each.phases[k] in each.live for each in pair.sets)]
    row = part.subplots(1, len(live), sharex=True, sharey=True, squeeze=False)[0]
    loci = {"measured": pair.measured, "compensated": pair.rebuilt}
    right = 1.05 * max(2 * PICKUP / SLOPE, *(np.nan_to_num(each.restraint).max() for each in loci.values()))
    top = 1.1 * max(SLOPE * right, *(np.nan_to_num(each.differential).max() for each in loci.values()))
    for k, axes in zip(live, row, strict=True):
        axes.fill_between([0, PICKUP / SLOPE, right], [PICKUP, PICKUP, SLOPE * right], top, color=COLOURS["operates"])
        for kind, locus in loci.items():
            axes.plot(locus.restraint[k], locus.differential[k], color=COLOURS[kind], linewidth=0.9)
        names = listed(each.phases[k].name[:20] for each in pair.sets)
        axes.set(xlim=(0, right), ylim=(0, top), xlabel="restraint, per unit", title=printable(names))
    row[0].set_ylabel("differential, per unit")


def _key(panels: list[Panel], rows: slice) -> list[Line2D | Patch]:
    curves = {curve.name: curve.colour for panel in panels for curve in panel.curves}
    marks = dict.fromkeys(kind for panel in panels for kind, mask in panel.marks.items() if mask[rows].any())
    return [
        *(Line2D([], [], color=COLOURS[colour], label=name) for name, colour in curves.items()),
        *(Patch(color=COLOURS[kind], label=kind.replace("unanalysed", "not analysed")) for kind in marks),
    ]
