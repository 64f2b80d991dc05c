"""`ctsat bench ethernet`: how late sampled values leave the simulated ULX3S, and how well it keeps time."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...boards.board import find
from ...sim import plant
from ...sim.ethernet.traffic import Traffic
from ...sim.time.pulses import ticks
from ...spec.bay import Bay, BayChannel, PhaseSet
from ...spec.ethernet import sampled_values
from ...spec.ethernet.layout import HOLDOVER_SECONDS
from ...spec.ethernet.plan import plan
from ...spec.ethernet.settings import Ethernet, Stream, Subscription, Voltage
from ...spec.link.capabilities import Capabilities
from ...spec.link.setup import Setup, usual_setup
from ...spec.settings import Settings
from .table import Table

_SECONDS, _INCEPTION = 0.06, 0.03
_RATIO = (1000, 5)
_PULSES, _JITTER_SECONDS = 5, 100e-9  # as from a GNSS receiver
_VOLTAGES = tuple(Voltage(f"U{k}", k, 2e5) for k in (5, 6, 7, 8))


class Case(NamedTuple):
    ethernet: Ethernet
    sets: int
    rate: int


CASES = {
    "Merging unit, one set and four voltages": Case(
        Ethernet(voltage=_VOLTAGES, stream=(Stream("1", voltages=tuple(each.name for each in _VOLTAGES)),)), 1, 4000
    ),
    "Merging unit, two sets": Case(Ethernet(), 2, 4800),
    "Merging unit, two sets in pairs": Case(Ethernet(profile="F4800S2"), 2, 4800),
    "Republisher": Case(Ethernet(subscribe=Subscription("THEIRS")), 1, 4000),
}


class Lock(NamedTuple):
    following: float  # the largest error of a sampling instant, in seconds
    holding: float
    locked_from: float  # seconds after the first pulse
    locked_for: float  # after the last


def _board() -> Capabilities:
    return find("ulx3s").capabilities.with_ethernet()


def setup_of(case: Case) -> Setup:
    channels = tuple(BayChannel(f"I{k + 1}", Settings(case.rate), _RATIO) for k in range(3 * case.sets))
    sets = tuple(PhaseSet(str(k + 1), (3 * k, 3 * k + 1, 3 * k + 2)) for k in range(case.sets))
    setup = usual_setup(_board()).with_bay(Bay(channels, sets), ethernet=case.ethernet)
    return replace(setup, source="ethernet") if case.ethernet.subscribe else setup


def saturated_currents(setup: Setup) -> NDArray[np.float64]:
    """Secondary amperes in a three-phase fault that saturates every CT."""
    grid, sampling = plant.Grid(50), plant.Acquisition(rate=setup.settings.rate)
    ct = plant.Circuit(
        plant.CORES["power"](), saturation_voltage=200, resistance=4, inductance=0, frequency=50, remanence=0
    )
    columns = []
    for place in range(setup.channels):
        fault = plant.fault(grid, start=_INCEPTION, rms=100, x_over_r=20, inception_angle=-120 * place)
        primary = plant.Feeder(grid, plant.Stage(0, rms=3, angle=-120 * place), fault)
        scenario = plant.Scenario(primary, ct, sampling, duration=_SECONDS, inception=_INCEPTION)
        columns.append(plant.simulate(scenario).secondary)
    return np.stack(columns, axis=1)


def _their_frames(setup: Setup, currents: NDArray[np.float64]) -> Iterator[tuple[float, bytes]]:
    header = plan(Ethernet("OTHER"), setup.wired).streams[0].header
    counts = np.rint(currents * _RATIO[0] / _RATIO[1] / sampled_values.AMPERES_PER_COUNT).astype(int)
    for k, row in enumerate(counts.tolist()):
        asdu = sampled_values.Asdu("THEIRS", k, 1, 2, (*row, 0, 0, 0, 0, 0), (0,) * 8)
        yield k / setup.settings.rate, sampled_values.encode(sampled_values.Frame(header, (asdu,)))


def latencies(case: Case) -> tuple[int, list[float]]:
    """The look-ahead in samples and, for each stream, the most seconds by which a frame's end follows the newest
    sample that it had to wait for."""
    setup = setup_of(case)
    traffic, currents = Traffic(_board(), setup), saturated_currents(setup)
    if traffic.plan.republishes:
        departures = list(traffic.republished(_their_frames(setup, currents)))
        known = traffic.arrivals()
    else:
        departures = list(traffic.merged(currents / setup.settings.full_scale))
        known = [k / case.rate for k in range(len(currents))]
    late: dict[str, list[float]] = {each.sv_id: [] for each in traffic.plan.streams}
    for departure in departures:
        frame = sampled_values.decode(departure.frame)
        if frame and (newest := frame.asdus[-1].count + traffic.delay) < len(known):
            late[frame.asdus[0].sv_id].append(departure.end - known[newest])
    return traffic.delay, [max(each) for each in late.values()]


def lock(ppm: float) -> Lock:
    pulses = np.arange(_PULSES) + np.random.default_rng(1).uniform(-_JITTER_SECONDS, _JITTER_SECONDS, _PULSES)
    time, _, locked, error = ticks(pulses, _PULSES + HOLDOVER_SECONDS + 0.1, ppm, _board().clock_hz)
    following, holding = (np.abs(error[locked & during]).max() for during in (time < _PULSES, time >= _PULSES))
    return Lock(following, holding, time[locked][0], time[locked][-1] - pulses[-1])


def _latency_table() -> Table:
    rows = []
    for name, case in CASES.items():
        ahead, late = latencies(case)
        waited = (ahead + (case.ethernet.profile == "F4800S2")) / case.rate
        cells = (f"{seconds * 1e6:.0f}" for seconds in (late[0], late[-1], waited + late[-1]))
        rows.append([name, str(case.rate), str(ahead), *cells])
    note = (
        "Microseconds at worst, at the simulated pins, with `auto` in a fault that saturates every CT. A stream's "
        "latency runs from the newest sample that a frame needs (its sampling instant, or the end of its frame) to the "
        "frame's last bit. The last column adds the look-ahead, and the wait for a pair's second sample."
    )
    header = ["Role", "Samples/s", "Look-ahead, samples", "First stream", "Last stream", "In all"]
    return Table("Latency of sampled values", note, header, rows)


def _pulse_table() -> Table:
    rows = []
    for ppm in (-50, 50):
        following, holding, *seconds = lock(ppm)
        rows.append([f"{ppm:+}", f"{following * 1e6:.2f}", f"{holding * 1e6:.2f}", *(f"{s:.1f}" for s in seconds)])
    note = (
        f"The sampling clock alone, at {_board().clock_hz / 1e6:g} MHz and 4800 samples/s, with a steady crystal. "
        f"{_PULSES} pulses come, each up to {_JITTER_SECONDS * 1e9:g} ns off, and then no more. "
        "Errors are the largest of any instant that is sent as synchronised."
    )
    header = ["Crystal, ppm", "With the pulse, µs", "Without, µs", "Locks after, s", "Holds after the last pulse, s"]
    return Table("Sampling against the pulse per second", note, header, rows)


_PARTS: dict[str, Callable[[], Table]] = {"latency": _latency_table, "pulse": _pulse_table}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", action="append", choices=_PARTS, help="each takes about five minutes")


def run(arguments: argparse.Namespace) -> int:
    for name in arguments.only or _PARTS:
        print(_PARTS[name]().markdown(), flush=True)
    return 0
