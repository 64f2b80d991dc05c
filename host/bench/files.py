"""`ctsat bench files`: how fast recordings are read and run, and in how much memory."""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from ...sim.plant.families import case
from ...spec.errors import Refusal
from .. import api
from ..records.recording import Channel, Recording, StatusChannel
from .table import Table
from .timing import least_seconds

RATE, FREQUENCY = 4800, 50
CYCLE = RATE // FREQUENCY
STEP = 0.02  # amperes, of the recorder
# A child's peak memory would start from its parent's, so the command is started by a small go-between.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)
_CTSAT = "import sys; from ctsat.host.cli import main; sys.exit(main())"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="*", type=Path, metavar="RECORD", help="COMTRADE files to time as well")
    parser.add_argument("--seconds", type=float, default=600, help="length of the long record (default: 600)")
    parser.add_argument(
        "--archive", dest="records_in_archive", type=int, default=120, metavar="N", help="records in it (default: 120)"
    )


def run(arguments: argparse.Namespace) -> None:
    if not 1 <= arguments.seconds <= 10_000:
        raise Refusal(f"--seconds must be from 1 to 10000, not {arguments.seconds:g}")
    if not 10 <= arguments.records_in_archive <= 10_000:
        raise Refusal(f"--archive must be from 10 to 10000, not {arguments.records_in_archive}")
    with tempfile.TemporaryDirectory() as scratch:
        print(reading(Path(scratch), arguments.records, min(arguments.seconds, 2)).markdown(), flush=True)
        print(formats(Path(scratch), min(arguments.seconds, 60)).markdown(), flush=True)
        print(running(Path(scratch), arguments.seconds).markdown(), flush=True)
        print(archives(Path(scratch), arguments.records_in_archive).markdown())


def _fault(seconds: float) -> np.ndarray:
    """A simulated fault that saturates its CT, over and over."""
    cases = (case("field", number, 0) for number in range(1000))
    chosen = next(each for each in cases if (each.rate, each.cycle) == (RATE, CYCLE))
    return np.resize(chosen.secondary[: len(chosen.secondary) // CYCLE * CYCLE], round(seconds * RATE))


def _recording(seconds: float, analog: int, status: int = 0) -> Recording:
    current = np.round(_fault(seconds) / STEP) * STEP
    channels = tuple(Channel(f"I{k + 1}", np.roll(current, k * CYCLE // 3), "A", step=STEP) for k in range(analog))
    flags = tuple(StatusChannel(f"S{k + 1}", current > k) for k in range(status))
    return Recording(np.arange(len(current)) / RATE, channels, flags, frequency=FREQUENCY)


def reading(scratch: Path, records: list[Path], seconds: float) -> Table:
    made = [scratch / f"{data_format}.cfg" for data_format in ("ascii", "binary", "float32")]
    for path in made:
        api.write(path, _recording(seconds, 16, 64), data_format=path.stem)
    return Table(
        "Reading",
        f"Processor time. The first three are {seconds:g} s of 16 analog and 64 status channels at {RATE} samples/s.",
        ["Record", "MB", "ctsat, ms", "`comtrade` package, ms", "Ratio"],
        [_reading_row(path) for path in (*made, *records)],
    )


def _reading_row(path: Path) -> list[str]:
    recording = api.read(path)
    ours = least_seconds(lambda: api.read(path), 5)
    row = [path.name, f"{recording.files[-1].stat().st_size / 1e6:.1f}", f"{1000 * ours:.1f}"]
    try:
        import comtrade

        with warnings.catch_warnings(action="ignore"):
            theirs = least_seconds(lambda: comtrade.load(*map(str, recording.files), encoding=recording.encoding))
    except ImportError:
        return [*row, "not installed", "-"]
    except Exception:
        return [*row, "fails", "-"]
    return [*row, f"{1000 * theirs:.1f}", f"{theirs / ours:.1f}"]


def formats(scratch: Path, seconds: float) -> Table:
    recording, rows = _recording(seconds, 3), []
    for label, name, data_format in (
        ("COMTRADE, binary", "x.cfg", "binary"),
        ("COMTRADE, ASCII", "x.cfg", "ascii"),
        ("CSV", "x.csv", None),
        ("pcap", "x.pcap", None),
    ):
        write = least_seconds(partial(api.write, scratch / name, recording, data_format=data_format))
        rows.append([label, f"{1000 * least_seconds(partial(api.read, scratch / name)):.0f}", f"{1000 * write:.0f}"])
    note = f"Processor time for {seconds:g} s of three currents at {RATE} samples/s."
    return Table("Formats", note, ["Format", "Reading, ms", "Writing, ms"], rows)


def _command(*words: object) -> tuple[float, float]:
    """Processor seconds and peak megabytes of one `ctsat` command."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, "-c", _CTSAT, *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    if done.returncode:
        raise Refusal(f"`ctsat {words[0]}` could not be measured: {done.stderr.strip()[-300:]}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def running(scratch: Path, seconds: float) -> Table:
    current = _fault(min(seconds, 20))
    spent = least_seconds(lambda: api.compensate(current, RATE, frequency=FREQUENCY))
    signal_seconds = len(current) / RATE
    rows = [
        ["`ctsat --help`", f"{min(_command('--help')[0] for _ in range(3)):.2f}", "", ""],
        [f"`compensate`, 1 channel, {signal_seconds:g} s", f"{spent:.2f}", "", f"{signal_seconds / spent:.0f}"],
    ]
    for suffix, length in (("cfg", seconds / 10), ("cfg", seconds), ("csv", seconds)):
        path = scratch / f"long.{suffix}"
        api.write(path, _recording(length, 3))
        spent, peak = _command("run", path, "--out", scratch / "out")
        path.unlink()
        label = f"`ctsat run`, 3 channels, {length:g} s, from {'CSV' if suffix == 'csv' else 'COMTRADE'}"
        rows.append([label, f"{spent:.1f}", f"{peak:.0f}", f"{length / spent:.0f}"])
    return Table(
        "Running",
        f"Method `auto`, engine `golden`, one core, {RATE} samples/s; a saturating fault repeats throughout.",
        ["Work", "Processor time, s", "Peak memory, MB", "Times real time"],
        rows,
    )


def save_archive(folder: Path, count: int) -> None:
    """Three-phase records of 2 s, each of another size."""
    recording = _recording(2, 3)
    for number in range(count):
        gain = 0.5 + number / count
        channels = tuple(
            Channel(
                f"I{phase}", np.round(each.values * gain / STEP) * STEP, "A", 1200, 5, "secondary", phase, step=STEP
            )
            for phase, each in zip("ABC", recording.channels, strict=True)
        )
        api.write(folder / f"{number}.cfg", Recording(recording.time, channels, frequency=FREQUENCY))


def archives(scratch: Path, count: int) -> Table:
    rows = []
    for records in (1, count // 10, count):
        folder = scratch / f"archive of {records}"
        save_archive(folder, records)
        if records == 1:
            label, words = "One record, with its report", [folder / "0.cfg", "--report"]
            _command("run", *words, "--out", scratch / "first")  # it fills the caches
        else:
            label, words = f"{records} records", [folder, "--jobs", "1"]
        spent, peak = _command("run", *words, "--format", "comtrade", "--out", folder / "out")
        rows.append([label, f"{spent:.2f}", f"{peak:.0f}"])
    note = "`ctsat run` on three-phase records of 2 s, from COMTRADE to COMTRADE, one job."
    return Table("Archives", note, ["Work", "Processor time, s", "Peak memory, MB"], rows)
