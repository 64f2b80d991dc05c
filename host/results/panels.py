"""The plots of an event, as plain data that the page and the picture both draw."""

from dataclasses import dataclass, field

import numpy as np

from ...spec.formats import Status
from ..analysis.result import Analysis, ChannelResult
from ..records.recording import Floats
from .circuits import Circuit, changing_status, is_live, is_smooth, swing, voltages
from .event import RecordedEvent
from .traces import fundamental, pseudo_flux

PHASE_COLOURS = ("first", "second", "third", "fourth")
MOST_STATUS = 24
FAINT_SUM = 0.05  # of the phases' peak: a smaller sum is the recorder's noise and mismatch


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    colour: str  # a name that the style sheet and the picture both know
    values: Floats
    dashed: bool = False
    only_where: np.ndarray | None = None  # elsewhere it is not drawn, since it lies on another


@dataclass(frozen=True, eq=False)
class Panel:
    """Curves against time; or else `lanes`, each a state that is on or off."""

    title: str
    unit: str = ""
    curves: list[Curve] = field(default_factory=list)
    marks: dict[str, np.ndarray] = field(default_factory=dict)  # saturated, unanalysed, unsure, clipped
    lanes: list[tuple[str, np.ndarray]] = field(default_factory=list)
    scale: str | None = None  # panels that name the same one share their vertical scale
    wraps: bool = False  # an angle


def current_panels(circuit: Circuit) -> list[Panel]:
    """A set's live phases on one scale, and its residual: the recorded one, or else their sum."""
    panels = [_current(phase, circuit.name) for phase in circuit.live or circuit.phases]
    if circuit.residual and is_live(circuit.residual):
        panels.append(_current(circuit.residual, None))
    elif len(circuit.live) == 3:
        measured, rebuilt = circuit.summed(slice(None))
        changed = np.any([phase.has(Status.COMPENSATED) for phase in circuit.phases], axis=0)
        faint = FAINT_SUM * max(swing(phase.measured) for phase in circuit.phases)
        if changed.any() or (swing(measured) > faint and is_smooth(measured)):
            panels.append(Panel("sum of the phases", circuit.phases[0].unit or "A", _pair(measured, rebuilt, changed)))
    return panels


def detail_panels(circuit: Circuit) -> list[Panel]:
    phases = list(zip(circuit.live or circuit.phases, PHASE_COLOURS, strict=False))
    unit, whole = circuit.phases[0].unit or "A", slice(0, len(circuit.phases[0].time))
    sizes = [Curve(phase.name, colour, phase.rms.astype(np.float64)) for phase, colour in phases]
    sizes += [
        Curve(f"{phase.name} measured", colour, abs(fundamental(phase.measured, phase.plan, phase.time, whole)), True)
        for phase, colour in phases
        if phase.has(Status.COMPENSATED).any()
    ]
    angles = [Curve(phase.name, colour, phase.angle.astype(np.float64)) for phase, colour in phases]
    return [
        Panel("phasor", f"{unit} RMS", sizes),
        Panel("phasor angle", "degrees", angles, wraps=True),
        Panel("pseudo-flux", f"{unit}·ms", [Curve(phase.name, colour, pseudo_flux(phase)) for phase, colour in phases]),
    ]


def voltage_panels(analysis: Analysis) -> list[Panel]:
    return [
        Panel(
            "voltage", group[0].unit, [Curve(each.name, PHASE_COLOURS[k], each.values) for k, each in enumerate(group)]
        )
        for group in voltages(analysis)
    ]


def status_panel(analysis: Analysis, event: RecordedEvent, rows: slice, most: int = MOST_STATUS) -> list[Panel]:
    """The channels that change within `rows`; if there are too many, those of the event come first."""
    changing = list(dict.fromkeys([*changing_status(analysis, event.rows), *changing_status(analysis, rows)]))
    title = "status" if len(changing) <= most else f"status: {most} of the {len(changing)} that change"
    return [Panel(title, lanes=[(each.name, each.values) for each in changing[:most]])] if changing else []


def _current(result: ChannelResult, scale: str | None) -> Panel:
    marks = {
        "unanalysed": ~result.analysed,
        "saturated": result.saturated,
        "unsure": result.has(Status.UNSURE),
        "clipped": result.has(Status.CLIPPED),
    }
    curves = _pair(result.measured, result.compensated, result.has(Status.COMPENSATED))
    return Panel(result.name, result.unit or "A", curves, marks, scale=scale and f"{scale} {result.unit}")


def _pair(measured: Floats, rebuilt: Floats, changed: np.ndarray) -> list[Curve]:
    curves = [Curve("measured", "measured", measured)]
    if changed.any():
        # A row more on each side joins the rebuilt curve to the measured one.
        joined = changed | np.r_[changed[1:], False] | np.r_[False, changed[:-1]]
        curves.append(Curve("rebuilt", "compensated", rebuilt, only_where=joined))
    return curves
