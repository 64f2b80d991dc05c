"""Remakes docs/images from the simulator and the bit-exact core: `python docs/make_images.py [NAME...]`."""

import io
import runpy
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ctsat.host.bench.accuracy import DEFAULT_CASES
from ctsat.host.bench.accuracy.compare import Comparison
from ctsat.host.bench.accuracy.scores import Outcome, depth, process, untreated
from ctsat.sim import plant
from ctsat.sim.plant import families
from ctsat.spec.formats import Status
from ctsat.spec.settings import DETECTORS

HERE = Path(__file__).resolve().parent
TRUE, MEASURED, REBUILT, FLAG, UNSURE = "#c3c7cd", "#d55e00", "#0059a8", "#fcefdc", "#8e5fb5"
STYLE = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.xmargin": 0,
    "legend.frameon": False,
}


def canvas(rows: int, columns: int, height: float, **options: object) -> tuple[Figure, list[Axes]]:
    figure = Figure((8.6, height), dpi=110, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def legend(figure: Figure) -> None:
    entries = {label: h for axes in figure.axes for h, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=len(entries))


def milliseconds(case: plant.Case) -> np.ndarray:
    return 1000 * (case.time - case.scenario.inception)


def draw_case(axes: Axes, case: plant.Case, title: str, until: float | None = None) -> None:
    time = milliseconds(case)
    axes.plot(time, case.primary, color=TRUE, linewidth=3.5, label="true")
    axes.plot(time, case.secondary, color=MEASURED, linewidth=1, label="measured")
    axes.set(title=title, xlim=(-10, until or time[-1]))
    if axes.get_subplotspec().is_first_col():
        axes.set_ylabel("A")
    if axes.get_subplotspec().is_last_row():
        axes.set_xlabel("ms after inception")


def shade(axes: Axes, case: plant.Case, where: np.ndarray, low: float, high: float, **style: object) -> None:
    """Mark whole samples, so that a single one shows."""
    half = 500 / case.rate
    edges = np.repeat(milliseconds(case), 2) + np.tile([-half, half], len(where))
    axes.fill_between(edges, low, high, np.repeat(where, 2), transform=axes.get_xaxis_transform(), lw=0, **style)


def draw_outcome(axes: Axes, outcome: Outcome, title: str, until: float | None = None) -> None:
    case = outcome.case
    draw_case(axes, case, title, until)
    rebuilt = np.convolve(outcome.status & Status.COMPENSATED.value, np.ones(3), "same") > 0
    axes.plot(milliseconds(case), np.where(rebuilt, outcome.current, np.nan), color=REBUILT, lw=1.3, label="rebuilt")
    shade(axes, case, outcome.flagged, 0, 1, color=FLAG, zorder=0, label="flagged")
    unsure = outcome.status & Status.UNSURE.value != 0
    if unsure.any():
        shade(axes, case, unsure, 0, 0.025, color=UNSURE, label="unsure")


def fault_case(rms: float = 60, snr: float = 55, rate: float = 4000, remanence: float = 0.0) -> plant.Case:
    grid, start = plant.Grid(50), 0.06
    primary = plant.Feeder(grid, plant.Stage(0, 3, -20), plant.fault(grid, start, rms, 20, 0))
    circuit = plant.Circuit(plant.CORES["hysteretic"](), 400, 4, 0.0008, remanence=remanence)
    acquisition = plant.Acquisition(rate, 0.35 * rate)
    return plant.simulate(plant.Scenario(primary, circuit, acquisition, 0.2, start, fault_rms=rms).with_snr(snr))


def run(case: plant.Case, method: str, detector: str | None = None) -> Outcome:
    return process(case, case.settings(method, detector))


def hero() -> Figure:
    figure, (axes,) = canvas(1, 1, 2.9)
    draw_outcome(axes, run(fault_case(), "auto"), "", 100)
    legend(figure)
    return figure


def method(name: str) -> Figure:
    """The same fault for each method: its current, and the size of its phasor as a relay would know it."""
    case = fault_case()
    outcome, raw = run(case, name), untreated(case)
    figure, (top, bottom) = canvas(2, 1, 3.9, sharex=True, height_ratios=(5, 2))
    draw_outcome(top, outcome, f"{name}: RMS error from {raw.nrms():.1f} % to {outcome.nrms():.1f} %", 100)
    time = milliseconds(case)
    bottom.axhline(case.scenario.fault_rms, color=TRUE, linewidth=3.5)
    bottom.plot(time, raw.rms, color=MEASURED, linewidth=1)
    bottom.plot(time + 1000 * outcome.delay / case.rate, np.where(outcome.rms > 0, outcome.rms, np.nan), color=REBUILT)
    title = "The fundamental when it becomes known, beside a full-cycle DFT of the measurement"
    bottom.set(title=title, xlabel="ms after inception", ylabel="A RMS", ylim=(0, 90))
    legend(figure)
    return figure


def worst(method: str, family: str, wide: bool = False) -> tuple[Outcome, str]:
    """The method's worst among the cases that `ctsat bench accuracy` runs, and the flags that simulate it."""
    outcomes = Comparison(DEFAULT_CASES, seed=0).outcomes(family, method, wide=wide)
    number = int(np.argmax([outcome.harm() if family == "healthy" else outcome.nrms() for outcome in outcomes]))
    return outcomes[number], f"--family {family} --case {number}" + " --wide" * wide


def wrong_burden(factor: float) -> tuple[Outcome, str]:
    case = fault_case()
    settings = case.settings("snlls")
    wrong = replace(settings.ct, resistance=factor * settings.ct.resistance)
    return process(case, replace(settings, ct=wrong)), f"The CT file gives {factor:g} times the true burden"


def failures(*shown: tuple[Outcome, str]) -> Figure:
    figure, axes = canvas(2, 2, 4.2)
    for each, (outcome, title) in zip(axes, shown, strict=True):
        draw_outcome(each, outcome, title)
        each.lines[0].set_linewidth(2.5)
    legend(figure)
    return figure


def detectors() -> Figure:
    figure, axes = canvas(2, 2, 3.6, sharex="col", height_ratios=(3, 2))
    shown = {"A saturating fault": fault_case(), "Transformer inrush": families.case("inrush", 3)}
    for top, bottom, (title, case) in zip(axes[:2], axes[2:], shown.items(), strict=True):
        draw_case(top, case, title, 100)
        rows = {"error > 5 %": depth(case) > 0.05}
        rows |= {name: run(case, "none", name).flagged for name in DETECTORS}
        for row, flags in enumerate(reversed(rows.values())):
            colour = MEASURED if row == len(DETECTORS) else REBUILT
            shade(bottom, case, flags, (row + 0.2) / len(rows), (row + 0.8) / len(rows), color=colour)
        bottom.set(yticks=np.arange(len(rows)) + 0.5, yticklabels=list(rows)[::-1], ylim=(0, len(rows)))
        bottom.set_xlabel("ms after inception")
    return figure


def differential() -> Figure:
    example = runpy.run_path(str(HERE.parent / "examples" / "differential.py"))
    figure, axes = canvas(2, 2, 4.2, sharex=True, sharey="row")
    for top, bottom, internal in zip(axes[:2], axes[2:], (False, True), strict=True):
        cases = example["record"](internal)
        draw_outcome(top, run(cases[1], "auto"), f"{'Internal' if internal else 'External'} fault: the weaker CT", 140)
        verdicts = []
        for name, colour in (("raw", MEASURED), ("compensated", REBUILT)):
            decision = example["decide"](example[name](cases))
            bottom.plot(milliseconds(cases[1]), decision.operate / decision.threshold, color=colour)
            verdicts.append(f"{name} " + ("holds" if decision.trip is None else f"trips at {decision.trip:.1f} ms"))
        bottom.axhline(1, color="black", linewidth=0.8, linestyle="--", label="trip level")
        bottom.set(title="; ".join(verdicts), xlabel="ms after inception")
    axes[2].set_ylabel("differential / threshold")
    legend(figure)
    return figure


def cores() -> Figure:
    figure, (curves, waves) = canvas(1, 2, 3.0)
    scenario = fault_case(snr=200).scenario
    for name, make in plant.CORES.items():
        circuit = plant.Circuit(make(), 400, 4)
        volts, amperes = np.array(circuit.datasheet().excitation).T
        curves.semilogx(amperes, volts, label=name, linewidth=1.2)
        case = plant.simulate(plant.Scenario(scenario.primary, circuit, plant.Acquisition(20000), 0.08, 0.06))
        waves.plot(milliseconds(case), case.secondary, linewidth=1.2)
    waves.plot(milliseconds(case), case.primary, color=TRUE, linewidth=3.5, zorder=0, label="true")
    curves.set(title="Excitation curves", xlabel="A RMS", ylabel="V RMS", xlim=(0.003, 50), ylim=(150, 440))
    waves.set(title="The first collapse of one fault", xlabel="ms after inception", ylabel="A", xlim=(4, 13))
    legend(figure)
    return figure


def family_gallery() -> Figure:
    figure, axes = canvas(3, 3, 5.2)
    shown = [("field", 0), ("symmetrical", 0), ("late", 0), ("sequence", 1), ("sequence", 2), ("growing", 0)]
    for each, (name, number) in zip(axes, [*shown, ("inrush", 0), ("clipped", 0), ("healthy", 7)], strict=True):
        case = families.case(name, number)
        draw_case(each, case, name + (f": {case.scenario.event}" if name in ("sequence", "healthy") else ""))
        each.lines[0].set_linewidth(2)
    legend(figure)
    return figure


PICTURES: dict[str, Callable[[], Figure]] = {
    "hero": hero,
    "method-auto": lambda: method("auto"),
    "method-snlls": lambda: method("snlls"),
    "method-ar": lambda: method("ar"),
    "method-detectors": detectors,
    "failures-auto": lambda: failures(
        worst("auto", "symmetrical"),
        worst("auto", "late"),
        worst("auto", "inrush", True),
        worst("auto", "healthy", True),
    ),
    "failures-snlls": lambda: failures(
        wrong_burden(0.5), *(worst("snlls", family) for family in ("inrush", "clipped", "sequence"))
    ),
    "failures-ar": lambda: failures(
        *(worst("ar", family) for family in ("field", "growing", "inrush")), worst("ar", "healthy", True)
    ),
    "differential": differential,
    "simulator-cores": cores,
    "simulator-families": family_gallery,
}


def save(name: str, folder: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    buffer = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        PICTURES[name]().savefig(buffer, format="png")
    picture = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    picture.putpalette([255 if level > 252 else level for level in picture.getpalette()])  # keep the page white
    picture.save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PICTURES):
        sys.exit(f"there is no picture {unknown.pop()!r}; choose from {', '.join(PICTURES)}")
    for chosen in sys.argv[1:] or PICTURES:
        save(chosen, HERE / "images")
