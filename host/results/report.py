"""The report: one HTML page that needs no network, with its script, style and samples inside it."""

import base64
import hashlib
import json
from string import Template

import numpy as np

from ..analysis.plan import runs
from ..analysis.result import Analysis
from ..records.text import printable
from . import advice, tables, verdict
from .circuits import Circuit, is_live
from .differential import PICKUP, SLOPE, Differential, differential
from .document import Document
from .event import RecordedEvent, main_event, trigger_time
from .panels import Panel, current_panels, detail_panels, status_panel, voltage_panels
from .traces import rows_to_draw
from .wording import elements, html_table, listed, markup, resource, title

MOST_POINTS = 1_200_000  # over all curves: about 7 MB, or 19 MB where each has its own times
LEAST_POINTS = 4_000  # for each
CURVES_PER_CT = 6
MOST_SPANS = 20_000  # of one mark or status channel
SCRIPTS = ("axes.js", "panels.js", "report.js")


def report_page(analysis: Analysis, document: Document) -> str:
    recording, event = analysis.recording, main_event(analysis)
    pair = differential(event)
    fitted, causes = advice.fit_cts(analysis, event)
    answers = {
        "Did a CT saturate?": verdict.did_it_saturate(event, fitted, causes),
        "Did it matter?": verdict.did_it_matter(analysis, event, pair),
        "What should I change?": advice.changes(event, fitted),
    }
    columns = len(advice.HEADER) - (not any(each.promised for each in fitted))
    packer = _Packer(analysis, event)
    script = "\n".join(map(resource, SCRIPTS))
    return Template(resource("report.html")).substitute(
        title=markup(title(analysis)),
        subtitle=markup(" · ".join(filter(None, (recording.station, recording.device, str(recording.start or ""))))),
        level="saturated" if event.saturations or fitted else "clear",
        headline=markup(verdict.headline(event, fitted)),
        answers="".join(
            f"<section><h2>{question}</h2>{elements('p', said)}</section>" for question, said in answers.items() if said
        ),
        learnt=html_table(advice.HEADER[:columns], (elements("td", each.row[:columns]) for each in fitted)),
        warnings=elements("li", analysis.warnings),
        table=html_table(tables.HEADER, (elements("td", tables.channel_row(each)) for each in document["channels"])),
        notes=elements("li", _notes(analysis, document, event, packer.budget)),
        version=markup(document["ctsat_version"]),
        data=json.dumps(packer.page(pair)).replace("<", "\\u003c"),  # so that no name can end the script element
        style=resource("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _notes(analysis: Analysis, document: Document, event: RecordedEvent, budget: int) -> list[str]:
    notes = [tables.headline(document), *tables.levels(document)]
    drawn = {result for circuit in event.circuits for result in circuit.live or circuit.phases}
    if dead := [result.name for result in analysis.channels if result not in drawn and not is_live(result)]:
        notes.append(f"Not drawn, as they hold no waveform: {listed(dead)}.")
    if len(analysis.recording.time) > budget:
        notes.append("Away from events this page keeps only the extremes of the samples; the result file has them all.")
    return notes


def _packed(values: np.ndarray, kind: str = "<f4") -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


class _Packer:
    """Turns panels into the page's data. Curves that keep the same rows share their times."""

    def __init__(self, analysis: Analysis, event: RecordedEvent) -> None:
        self._analysis, self._event, self._time = analysis, event, analysis.recording.time
        self._axes: dict[str, int] = {}
        self.budget = max(MOST_POINTS // (CURVES_PER_CT * (len(event.cts) + 1)), LEAST_POINTS)

    def page(self, pair: Differential | None) -> Document:
        analysis, event, time = self._analysis, self._event, self._time
        context = [*voltage_panels(analysis), *status_panel(analysis, event, slice(None))]
        sections = [self._section(circuit, place) for place, circuit in enumerate(event.circuits)]
        sections.sort(key=lambda section: not section["open"])
        if context:
            names = [name for name in ("voltage", "status") if any(each.title.startswith(name) for each in context)]
            place = sum(section["open"] for section in sections)
            section = {"title": listed(names).capitalize(), "open": True, "panels": list(map(self._panel, context))}
            sections.insert(place, section)
        instants = {
            "start": None if event.inception is None else time[event.inception],
            "trigger": trigger_time(analysis),
        }
        return {
            "whole": [float(time.min()), float(time.max())],
            "events": [[float(time[rows][0]), float(time[rows][-1])] for rows in (event.rows, *event.others)],
            "cycle": 1 / analysis.channels[0].plan.frequency.value,
            "instants": {name: float(at) for name, at in instants.items() if at is not None},
            "sections": sections,
            "differential": pair and self._differential(pair),
            "times": list(self._axes),
        }

    def _section(self, circuit: Circuit, place: int) -> Document:
        count = sum(len(runs(phase.saturated)) for phase in circuit.phases)
        found = f"{count:,} saturated interval{'s' * (count > 1)}" if count else "no saturation flagged"
        found = "left as measured" if circuit.phases[0].plan.levels.withheld else found
        found = found if circuit.phases[0].plan.segments else "not analysed"
        return {
            "title": printable(f"{circuit.name}: {found}"),
            "open": bool(count) or len(self._event.circuits) <= 2 or (not self._event.saturations and place < 3),
            "panels": list(map(self._panel, current_panels(circuit))),
            "details": list(map(self._panel, detail_panels(circuit))),
        }

    def _panel(self, panel: Panel) -> Document:
        curves = []
        for curve in panel.curves:
            rows = rows_to_draw(curve.values, [self._event.rows, *self._event.others], self.budget)
            curves.append(
                {
                    "name": printable(curve.name),
                    "colour": curve.colour,
                    "dashed": curve.dashed,
                    "time": self._axis(rows),
                    "values": _packed(curve.values[rows]),
                }
            )
        return {
            "title": printable(panel.title),
            "unit": printable(panel.unit),
            "scale": panel.scale,
            "wraps": panel.wraps,
            "curves": curves,
            "marks": {kind: self._spans(mask) for kind, mask in panel.marks.items()},
            "lanes": [{"name": printable(name), "spans": self._spans(mask)} for name, mask in panel.lanes],
        }

    def _differential(self, pair: Differential) -> Document:
        rows = np.arange(self._event.rows.start, self._event.rows.stop)
        stride = len(rows) // LEAST_POINTS + 1
        return {
            "title": printable(f"Differential against restraint current: {listed(each.name for each in pair.sets)}"),
            "note": pair.basis,
            "pickup": PICKUP,
            "slope": SLOPE,
            "time": self._axis(rows[::stride]),
            "phases": [
                {
                    "name": printable(phase.name),
                    **{
                        kind: [_packed(locus.restraint[k, ::stride]), _packed(locus.differential[k, ::stride])]
                        for kind, locus in (("measured", pair.measured), ("compensated", pair.rebuilt))
                    },
                }
                for k, phase in enumerate(pair.sets[0].phases)
                if any(each.phases[k] in each.live for each in pair.sets)
            ],
        }

    def _axis(self, rows: np.ndarray) -> int:
        return self._axes.setdefault(_packed(self._time[rows], "<f8"), len(self._axes))

    def _spans(self, mask: np.ndarray) -> list[list[float]]:
        return self._time[np.minimum(runs(mask)[:MOST_SPANS], len(mask) - 1)].tolist()
