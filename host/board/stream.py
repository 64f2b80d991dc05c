"""A board's frames as evenly spaced rows, in which each lost frame leaves its gap."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import Refusal
from ...spec.formats import RESULT
from ...spec.link.packets import ADC_FAULTS, FRAME_HEADER, FRAME_HEADER_BYTES, QUEUE_BYTES, Frame, unpack_results
from .device import CURE_FOR_DEAFNESS, State
from .link import Link

SEQUENCES = 1 << FRAME_HEADER["sequence"]
_QUIET_SECONDS = 2.0
_LONGEST_BLOCK = 1 << 14


@dataclass(frozen=True)
class Rows:
    results: NDArray[np.void]  # RESULT[row, streamed channel]; zeros in a gap
    gap: NDArray[np.bool_]
    adc_fault: NDArray[np.bool_]  # this row's conversion failed, and an older sample stood in
    instant: int = 0  # at which the first row was sampled, as frames count them

    def __len__(self) -> int:
        return len(self.gap)

    def __getitem__(self, rows: slice) -> "Rows":
        first = self.instant + rows.indices(len(self))[0]
        return Rows(self.results[rows], self.gap[rows], self.adc_fault[rows], first)

    @property
    def missing(self) -> NDArray[np.bool_]:
        return self.gap | self.adc_fault

    @staticmethod
    def join(blocks: "list[Rows]") -> "Rows":
        results, gap, faults = (
            np.concatenate([getattr(b, n) for b in blocks]) for n in ("results", "gap", "adc_fault")
        )
        return Rows(results, gap, faults, blocks[0].instant)


def rows(link: Link, state: State) -> Iterator[Rows]:
    """Endless, until a refusal says that the board has gone or its settings have changed."""
    if not state.streamed:
        raise Refusal(f"{link.name}: the board streams no channel; choose some with `ctsat board configure --stream`")
    if state.setup.source == "host":
        raise Refusal(f"{link.name}: a broken replay left the board deaf to its ADC; {CURE_FOR_DEAFNESS}")
    link.forget_frames()  # the first may have lain in the USB chip since its last host left
    return _aligned(_with_gaps(link, state), state.delay)


def windows(blocks: Iterable[Rows], size: int) -> Iterator[Rows]:
    held: list[Rows] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        while count >= size:
            joined = Rows.join(held)
            yield joined[:size]
            held, count = [joined[size:]], count - size


def _aligned(blocks: Iterator[Rows], delay: int) -> Iterator[Rows]:
    """A frame's health is about the sample just taken, and its results about the one `delay` before."""
    faults, unknown = np.zeros(delay, bool), delay
    for block in blocks:
        faults = np.concatenate([faults, block.adc_fault])
        if unknown < len(block):
            yield Rows(block.results, block.gap, faults[: len(block)], block.instant - delay)[unknown:]
        faults, unknown = faults[len(block) :], max(unknown - len(block), 0)


def _with_gaps(link: Link, state: State) -> Iterator[Rows]:
    changed = Refusal(f"{link.name}: the board restarted, or its settings changed")
    expected = None
    for frames in _past_the_queue(_batches(link)):
        for run in _runs(frames):
            first = run[0]
            ours = first.generation == state.generation and first.channels == state.stream_channels
            lost = 0 if expected is None else (first.sequence - expected) % SEQUENCES
            if not ours or lost >= SEQUENCES // 2:
                raise changed
            for start in range(0, lost, _LONGEST_BLOCK):
                count = min(lost - start, _LONGEST_BLOCK)
                nothing = np.zeros((count, len(state.streamed)), RESULT)
                yield Rows(nothing, np.ones(count, bool), np.zeros(count, bool), first.sequence - lost + start)
            faults = np.array([frame.health for frame in run]) & ADC_FAULTS.value != 0
            yield Rows(unpack_results(run), np.zeros(len(run), bool), faults, first.sequence)
            expected = first.sequence + len(run)


def _runs(frames: list[Frame]) -> Iterator[list[Frame]]:
    """Frames that follow one another and are alike."""

    def key(numbered: tuple[int, Frame]) -> tuple[int, ...]:
        number, frame = numbered
        return frame.sequence - number, frame.generation, frame.kind, frame.channels

    for _, run in itertools.groupby(enumerate(frames), key):
        yield [frame for _, frame in run]


def _past_the_queue(batches: Iterator[list[Frame]]) -> Iterator[list[Frame]]:
    """What the board had queued may be from older settings, or end in a gap that our own questions caused."""
    passed = 0
    for frames in batches:
        while frames and passed < QUEUE_BYTES:
            passed += FRAME_HEADER_BYTES + len(frames.pop(0).payload)
        yield frames


def _batches(link: Link) -> Iterator[list[Frame]]:
    heard, silences = link.clock(), 0
    while True:
        if frames := link.frames():
            yield frames
            heard, silences = link.clock(), 0
        elif link.clock() - heard > _QUIET_SECONDS:
            link.register("applied")  # refuses if the board has gone
            heard, silences = link.clock(), silences + 1
            if silences > 5:
                raise Refusal(f"{link.name}: the board answers, but sends no frames")
