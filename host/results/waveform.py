"""The gateware's waveforms around one moment, as a VCD file."""

import tempfile
from pathlib import Path

import numpy as np

from ...sim import rtl
from ...spec.errors import Refusal
from ..analysis.replay import frame_blocks
from ..analysis.result import Analysis, ChannelResult
from .document import Document

# Every sample is thousands of clock cycles of every signal, so the window is short.
SAMPLES_BEFORE, SAMPLES_AFTER = 2, 4


def dump_waveforms(analysis: Analysis, path: Path, at: float | None) -> Document:
    """Simulate a channel or its set up to the moment, and trace the samples around it. Returns what is covered."""
    result, row = _moment(analysis, at)
    segment = next((each for each in result.plan.segments if each.start <= row < each.stop), None)
    if segment is None:
        raise Refusal(f"--vcd: the compensator does not run at {result.time[row]:g} s, so there are no waveforms")
    place = result.plan.segments.index(segment)
    image, centre = result.group.images[place], (row - segment.start) // segment.factor
    codes = np.concatenate(list(frame_blocks(result.group, place)))[: centre + image.delay + SAMPLES_AFTER + 1]
    first = max(centre + image.delay - SAMPLES_BEFORE - min(image.delay, SAMPLES_AFTER), 0)
    with tempfile.TemporaryDirectory() as scratch:
        everything = Path(scratch, "everything.vcd")
        rtl.run(image, codes, vcd=(everything, first, len(codes) - 1))
        keep_named_signals(everything, path)
    origin, rate = float(result.time[segment.start]), segment.settings.rate
    return {
        "channel": result.name,
        "event": round(float(result.time[row]), 9),
        "first_sample_in": round(origin + first / rate, 9),
        "last_sample_in": round(origin + (len(codes) - 1) / rate, 9),
    }


def keep_named_signals(source: Path, target: Path) -> None:
    """Copy a VCD without the compiler's own wires. They are most of it, and strict readers reject their names."""
    kept = set()
    with source.open("rb") as lines, target.open("wb") as file:
        for line in lines:
            words = line.split()
            if words[:1] == [b"$var"]:
                if words[4].startswith(b"$"):
                    continue
                kept.add(words[3] + b"\n")
            file.write(line)
            if words[:1] == [b"$enddefinitions"]:
                break
        # A change is "b0110 code", or "1code" for a single bit.
        file.writelines(line for line in lines if line[0] in b"#$" or (line.partition(b" ")[2] or line[1:]) in kept)


def _moment(analysis: Analysis, at: float | None) -> tuple[ChannelResult, int]:
    """The time asked for, on the first channel; else the earliest flag; else the first channel's peak."""
    first, time = analysis.channels[0], analysis.recording.time
    if at is not None:
        if not time.min() <= at <= time.max():
            raise Refusal(f"--vcd-at {at:g} is outside the record, which runs from {time[0]:g} to {time[-1]:g} s")
        return first, int(np.abs(time - at).argmin())
    onsets = [(result, int(result.saturated.argmax())) for result in analysis.channels if result.saturated.any()]
    peak = int(np.where(first.analysed, np.abs(first.measured), -1).argmax())
    return min(onsets, key=lambda onset: onset[1], default=(first, peak))
