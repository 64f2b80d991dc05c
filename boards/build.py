"""From a board and its built-in settings to a bitstream."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io

from ..spec.errors import Refusal
from ..spec.link.capabilities import Capabilities
from ..spec.link.setup import Setup
from .board import Board
from .flow import place_and_route, synthesise
from .toolchain import Progress, print_progress, run_tool
from .top import Top

REPORT_FORMAT = 1


@dataclass(frozen=True)
class Build:
    bitstream: bytes
    suffix: str
    report: dict[str, Any]


class _OnPins(Elaboratable):
    """The top level with a board's clock and pads."""

    def __init__(self, board: Board, top: Top) -> None:
        self._board, self._top = board, top

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ctsat = self._top
        self._board.chip.clock(m, platform, self._top.capabilities.clock_hz)
        for part in self._top.parts.values():
            part.pads(m, platform, self._top)
        chip = self._board.chip
        if chip.flash_clock and "flash" in self._top.parts:
            chip.flash_clock(m, self._top.flash.sclk)
        if chip.claim_pads:
            chip.claim_pads(m, platform, self._board.idle_pads)
        resources: dict[tuple[str, int], Any] = {}
        for (name, number, *subsignal), signal in self._board.pins(self._top).items():
            if (name, number) not in resources:
                resources[name, number] = platform.request(name, number, dir="-")
            port = getattr(resources[name, number], *subsignal) if subsignal else resources[name, number]
            reading = port.direction is io.Direction.Input
            m.submodules["_".join([name, str(number), *subsignal])] = pad = io.Buffer("i" if reading else "o", port)
            m.d.comb += signal.eq(pad.i) if reading else pad.o.eq(signal)
        return m


def write_sources(board: Board, device: str, capabilities: Capabilities, built_in: Setup, folder: Path) -> Any:
    """Put the netlist `top.il` and the pin constraints in `folder`, and return the platform."""
    platform = board.devices[device]()
    # Refuse now, for Amaranth warns of every part of a design that is abandoned.
    board.chip.dividers(round(platform.default_clk_frequency), capabilities.clock_hz)
    platform.add_resources(board.resources)
    plan = platform.prepare(_OnPins(board, Top(capabilities, built_in)), "top")
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("top.il", f"top.{board.chip.constraints}"):
        (folder / name).write_text(plan.files[name], encoding="utf-8")
    return platform


def _margin(reached_and_needed: tuple[float, float]) -> float:
    return reached_and_needed[0] / reached_and_needed[1]


def build(
    board: Board,
    device: str,
    capabilities: Capabilities,
    built_in: Setup,
    folder: Path,
    *,
    seeds: Sequence[int],
    repack: bool = True,
    progress: Progress = print_progress,
) -> Build:
    """Work in `folder`, trying each placement seed until one meets timing. Refuse if none does."""
    chip, clock_mhz = board.chip, capabilities.clock_hz / 1e6
    progress("elaborating")
    platform = write_sources(board, device, capabilities, built_in, folder)
    progress("synthesising")
    area = synthesise(folder, chip.family, repack=repack, progress=progress)
    progress(", ".join(f"{count} {name.replace('_', ' ')}" for name, count in dataclasses.asdict(area).items()))

    options, best = chip.route_options(platform), (0.0, clock_mhz)
    for seed in seeds:
        timing = place_and_route(folder, chip.family, options, clock_mhz=clock_mhz, seed=seed, progress=progress)
        (folder / "critical-path.txt").write_text(timing.critical_path + "\n", encoding="utf-8")
        progress(f"seed {seed} reaches {timing.fmax_mhz:g} MHz, and {clock_mhz:g} MHz is needed")
        for name, (reached, needed) in timing.other_clocks.items():
            progress(f"its clock {name} reaches {reached:g} MHz, and {needed:g} MHz is needed")
        reached, needed = min([(timing.fmax_mhz, clock_mhz), *timing.other_clocks.values()], key=_margin)
        if reached >= needed:
            break
        best = max(best, (reached, needed), key=_margin)
    else:
        raise Refusal(
            f"timing failed: {best[0]:g} MHz at best, not {best[1]:g} MHz, so no bitstream was written; "
            f"try another --seed or a lower --clock (see {folder / 'critical-path.txt'})"
        )

    progress("packing")
    (folder / chip.bitstream).unlink(missing_ok=True)
    run_tool(chip.packer, chip.packer_arguments, folder, progress)
    report = {
        "format": REPORT_FORMAT,
        "board": capabilities.board,
        "device": device,
        "seed": seed,
        "repacked": repack,
        "fmax_mhz": timing.fmax_mhz,
        "clock_mhz": clock_mhz,
        "other_clocks": {name: {"fmax_mhz": a, "clock_mhz": b} for name, (a, b) in timing.other_clocks.items()},
        **dataclasses.asdict(area),
        "channels": built_in.channels,
        "adc": built_in.source,
        "rate": built_in.settings.rate,
        "method": built_in.settings.method,
        "detector": built_in.settings.chosen_detector,
        "cycles_per_frame": built_in.image(capabilities).cycles_per_frame,
        "utilisation": {name: {"used": used, "of": total} for name, (used, total) in timing.utilisation.items()},
    }
    return Build((folder / chip.bitstream).read_bytes(), Path(chip.bitstream).suffix, report)
