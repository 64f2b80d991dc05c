"""Draws the timing diagrams in docs/images from simulations of the gateware: `python docs/make_timing.py [NAME...]`."""

import itertools
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.sim import Simulator
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ctsat.golden.ethernet.publisher import publish
from ctsat.golden.ethernet.subscriber import Instant
from ctsat.hdl.bus.axi_core import AxiCore
from ctsat.hdl.bus.axi_ethernet import AxiPublisher, AxiSubscriber
from ctsat.hdl.core import Core
from ctsat.hdl.detect import CORES
from ctsat.hdl.ethernet.publisher import Publisher
from ctsat.hdl.ethernet.subscriber import Subscriber
from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.ethernet import tables
from ctsat.spec.ethernet.plan import Plan, plan
from ctsat.spec.ethernet.settings import Ethernet, Goose, Subscription
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings

INPUT, OUTPUT, FAINT = "#d55e00", "#0059a8", "#c3c7cd"
_GAP = 0.8  # the width given to cycles that are left out


class Row(NamedTuple):
    label: str
    signal: Any
    colour: str
    valid: Any = None  # for data: when it counts
    form: str = "{}"


Cycles = list[tuple[int | None, ...]]  # each row's value; None for data that does not count
Script = Callable[[Any], Awaitable[None]]


def record(design: Any, rows: list[Row], script: Script) -> Cycles:
    """`design` has the clock domain `sync`, or its own with the port `aclk`."""
    cycles = []
    signals = [each for row in rows for each in (row.signal, 1 if row.valid is None else row.valid)]

    async def watch(ctx: Any) -> None:
        async for _, _, *values in ctx.tick().sample(*signals):
            cycles.append(
                tuple(value if valid else None for value, valid in zip(values[::2], values[1::2], strict=True))
            )

    async def clock(ctx: Any) -> None:
        ctx.set(design.aresetn, 1)
        for level in itertools.cycle((0, 1)):
            ctx.set(design.aclk, level)
            await ctx.delay(5e-9)

    simulator = Simulator(design)
    if hasattr(design, "aclk"):
        simulator.add_testbench(clock, background=True)
    else:
        simulator.add_clock(1e-8)
    simulator.add_process(watch)
    simulator.add_testbench(script)
    simulator.run()
    return cycles


async def offer(ctx: Any, valid: Any, ready: Any, *fields: tuple[Any, int]) -> None:
    for signal, value in ((valid, 1), *fields):
        ctx.set(signal, value)
    await ctx.tick().until(ready)
    ctx.set(valid, 0)


def axi_rows(top: Any, prefix: str, **forms: str) -> list[Row]:
    along, against = (INPUT, OUTPUT) if prefix == "s_axis" else (OUTPUT, INPUT)
    valid, ready = getattr(top, f"{prefix}_tvalid"), getattr(top, f"{prefix}_tready")
    rows = [Row(f"{prefix}_tvalid", valid, along), Row(f"{prefix}_tready", ready, against)]
    return rows + [
        Row(f"{prefix}_{name}", getattr(top, f"{prefix}_{name}"), along, valid, form) for name, form in forms.items()
    ]


def around(cycles: Cycles, *moments: tuple[int, int, int]) -> list[int]:
    """The cycles near each moment, given as (cycle, before, after)."""
    near = (range(max(at - before, 0), min(at + after + 1, len(cycles))) for at, before, after in moments)
    return sorted(set(itertools.chain(*near)))


def when(cycles: Cycles, *rows: int) -> list[int]:
    return [number for number, values in enumerate(cycles) if all(values[row] for row in rows)]


def stream() -> tuple[list[Row], Cycles, list[int]]:
    core = CORES["second-difference"](channels=2, width=16)
    given, taken = core.inputs, core.outputs
    rows = [Row("inputs.valid", given.valid, INPUT), Row("inputs.ready", given.ready, OUTPUT)]
    rows += [Row("inputs.payload.sample", given.payload.sample, INPUT, given.valid)]
    rows += [Row("outputs.valid", taken.valid, OUTPUT), Row("outputs.ready", taken.ready, INPUT)]
    rows += [Row("outputs.payload.bend", taken.payload.bend, OUTPUT, taken.valid)]

    async def script(ctx: Any) -> None:
        ctx.set(taken.ready, 1)
        await ctx.tick()
        for sample in (100, 250):
            await offer(ctx, given.valid, given.ready, (given.payload.sample, sample))
        ctx.set(taken.ready, 0)
        await ctx.tick().repeat(core.latency + 1)
        ctx.set(taken.ready, 1)
        await ctx.tick().repeat(3)

    cycles = record(core, rows, script)
    return rows, cycles, list(range(len(cycles)))


def _detector() -> tuple[AxiCore, Any]:
    image = configure(Settings(4000, method="none", detector="diff3"), 2)
    return AxiCore(Core(2, built_in=image, detectors=("diff3",), processor=False)), image


def axi_stream() -> tuple[list[Row], Cycles, list[int]]:
    top, _ = _detector()
    rows = axi_rows(top, "s_axis", tid="{}", tdata="{}") + axi_rows(top, "m_axis", tid="{}", tlast="{}", tdata="{}")

    async def script(ctx: Any) -> None:
        ctx.set(top.m_axis_tready, 1)
        for instant in ((10, 20), (11, 21)):
            await ctx.tick().repeat(2)
            for channel, sample in enumerate(instant):
                await offer(
                    ctx, top.s_axis_tvalid, top.s_axis_tready, (top.s_axis_tid, channel), (top.s_axis_tdata, sample)
                )
            await ctx.tick().repeat(70)

    cycles = record(top, rows, script)
    return rows, cycles, around(cycles, *((at, 1, 1) for at in (*when(cycles, 0)[-3:], *when(cycles, 4)[-2:])))


def axi_lite() -> tuple[list[Row], Cycles, list[int]]:
    top, image = _detector()

    def port(name: str) -> Any:
        return getattr(top, f"s_axil_{name}")

    rows = [Row("awvalid, wvalid", port("awvalid"), INPUT), Row("awready, wready", port("awready"), OUTPUT)]
    rows += [Row("awaddr", port("awaddr"), INPUT, port("awvalid"), "0x{:X} (APPLY)")]
    rows += [Row("wdata", port("wdata"), INPUT, port("awvalid"), "checksum"), Row("bvalid", port("bvalid"), OUTPUT)]
    rows += [Row("arvalid", port("arvalid"), INPUT), Row("arready", port("arready"), OUTPUT)]
    rows += [
        Row("araddr", port("araddr"), INPUT, port("arvalid"), "0x{:X} (switch)"),
        Row("rvalid", port("rvalid"), OUTPUT),
    ]
    rows += [Row("rdata", port("rdata"), OUTPUT, port("rvalid"))]

    async def script(ctx: Any) -> None:
        for name, value in (("bready", 1), ("rready", 1), ("wstrb", 15)):
            ctx.set(port(name), value)
        for address, data in image.writes:
            await ctx.tick().repeat(2)
            fields = (port("wvalid"), 1), (port("awaddr"), 4 * address), (port("wdata"), data)
            await offer(ctx, port("awvalid"), port("awready"), *fields)
            ctx.set(port("wvalid"), 0)
            await ctx.tick().until(port("bvalid"))
        waiting = 1
        while waiting:
            await offer(ctx, port("arvalid"), port("arready"), (port("araddr"), 0xC))
            (waiting,) = await ctx.tick().sample(port("rdata")).until(port("rvalid"))
        await ctx.tick().repeat(2)

    cycles = record(top, rows, script)
    return rows, cycles, list(range(when(cycles, 1)[-1] - 2, len(cycles) - 1))


def _plan(**settings: Any) -> Plan:
    channels = tuple(BayChannel(name, Settings(4000), (2000, 5)) for name in ("IA", "IB", "IC"))
    return plan(Ethernet(goose=Goose(enabled=False), **settings), Bay(channels, (PhaseSet("HV", (0, 1, 2)),)))


def publisher() -> tuple[list[Row], Cycles, list[int]]:
    top = AxiPublisher(Publisher(tables.publisher_writes(_plan())))
    rows = axi_rows(top, "s_axis", tid="{}", tdata="{}") + axi_rows(top, "m_axis", tdata="{:02X}", tlast="{}")

    async def script(ctx: Any) -> None:
        ctx.set(top.m_axis_tready, 1)
        await ctx.tick().repeat(100)
        for place in range(8):
            await offer(
                ctx, top.s_axis_tvalid, top.s_axis_tready, (top.s_axis_tid, place), (top.s_axis_tdata, 50 + place)
            )
        await ctx.tick().until(top.m_axis_tvalid & top.m_axis_tlast)
        await ctx.tick().repeat(3)

    cycles = record(top, rows, script)
    taken, sent = when(cycles, 0, 1), when(cycles, 4)
    moments = (when(cycles, 0)[0], 1, 1), (taken[0], 1, 1), (taken[-1], 1, 1), (sent[0], 1, 3), (sent[-1], 1, 1)
    return rows, cycles, around(cycles, *moments)


def subscriber() -> tuple[list[Row], Cycles, list[int]]:
    (frame,) = publish(_plan(name="OTHER"), [[Instant(0, 0, tuple(range(50, 58)))]])
    top = AxiSubscriber(Subscriber(tables.subscriber_writes(_plan(subscribe=Subscription("OTHERMU0101")))))
    rows = axi_rows(top, "s_axis", tdata="{:02X}", tlast="{}") + axi_rows(
        top, "m_axis", tid="{}", tdata="{}", tlast="{}"
    )
    rows.append(Row("event_received", top.event_received, OUTPUT))

    async def script(ctx: Any) -> None:
        ctx.set(top.m_axis_tready, 1)
        await ctx.tick().repeat(100)
        for place, octet in enumerate(frame, 1):
            fields = (top.s_axis_tdata, octet), (top.s_axis_tlast, place == len(frame))
            await offer(ctx, top.s_axis_tvalid, top.s_axis_tready, *fields)
        await ctx.tick().repeat(200)

    cycles = record(top, rows, script)
    taken, given = when(cycles, 0, 1), when(cycles, 4)
    moments = [(taken[0], 1, 2), *((at, 1, 1) for at in (taken[-1], *when(cycles, 9), given[0], given[-1]))]
    return rows, cycles, around(cycles, *moments)


DIAGRAMS = {each.__name__.replace("_", "-"): each for each in (stream, axi_stream, axi_lite, publisher, subscriber)}


def _draw_row(axes: Axes, row: Row, low: float, places: list[float], values: list[int | None]) -> None:
    """One unbroken stretch of cycles."""
    high = low + 0.6
    if row.valid is None:
        levels = [high if value else low for value in values]
        axes.stairs(levels, [*places, places[-1] + 1], baseline=None, color=row.colour, linewidth=1.3)
        return
    for value, run in itertools.groupby(zip(places, values, strict=True), lambda cell: cell[1]):
        cells = [place for place, _ in run]
        left, right, middle = cells[0], cells[-1] + 1, (low + high) / 2
        if value is None:
            axes.plot([left, right], [middle, middle], color=FAINT, linewidth=1)
        else:
            outline = [left, left + 0.08, right - 0.08, right, right - 0.08, left + 0.08]
            axes.fill(outline, [middle, high, high, middle, low, low], facecolor="white", edgecolor=row.colour)
            axes.text((left + right) / 2, middle, row.form.format(value), ha="center", va="center_baseline", fontsize=8)


def save(name: str, folder: Path) -> None:
    rows, cycles, shown = DIAGRAMS[name]()
    figure = Figure((8.6, 0.3 * len(rows) + 0.7), dpi=110, layout="constrained")
    axes, start, ticks = figure.subplots(), 0.0, {}
    for _, run in itertools.groupby(enumerate(shown), lambda pair: pair[1] - pair[0]):
        numbers = [number for _, number in run]
        places = [start + k for k in range(len(numbers))]
        for k, row in enumerate(rows):
            _draw_row(axes, row, -k - 0.3, places, [cycles[number][k] for number in numbers])
        axes.vlines([*places, places[-1] + 1], -len(rows), 1, color=FAINT, linewidth=0.4, zorder=0)
        if start:
            axes.axvspan(start - _GAP, start, color="#eceef0", linewidth=0)
        ticks |= {place + 0.5: str(number - shown[0] - 1) for place, number in zip(places, numbers, strict=True)}
        start = places[-1] + 1 + _GAP
    axes.set(xlim=(0, start - _GAP), ylim=(0.4 - len(rows), 0.6))
    axes.set_xlabel(
        "Clock cycle. Inputs are orange and outputs blue"
        + "; grey bands skip cycles" * (len(shown) <= shown[-1] - shown[0]),
        fontsize=8,
    )
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.set_yticks([-k for k in range(len(rows))], [row.label for row in rows], fontsize=8.5, family="monospace")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    figure.savefig(folder / f"timing-{name}.png")


if __name__ == "__main__":
    for diagram in sys.argv[1:] or DIAGRAMS:
        save(diagram, Path(__file__).resolve().parent / "images")
