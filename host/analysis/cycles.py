"""A recording cut into cycles, around its largest current: what the checks of channels and sets look at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...spec.settings import MAX_SAMPLES_PER_CYCLE, MIN_SAMPLES_PER_CYCLE
from ..records.recording import Floats, Recording, extremes

_CYCLES_BEFORE, _MOST_CYCLES = 64, 256
_TINY = 1e-300


def decimation(rate: float, frequency: float) -> int | None:
    """By how much to divide a rate so that the core takes it; None if it is too slow."""
    cycle = round(rate / frequency, 1)
    return math.ceil(cycle / MAX_SAMPLES_PER_CYCLE) if cycle >= MIN_SAMPLES_PER_CYCLE else None


def place_of_peak(values: Floats) -> int:
    lowest, highest = extremes(values)
    return int(np.argmax(values == (highest if highest >= -lowest else lowest)))


@dataclass(frozen=True)
class Cycles:
    """Each figure is by channel and cycle."""

    samples: Floats  # [channel, cycle, sample]

    @property
    def count(self) -> int:
        return self.samples.shape[1]

    @cached_property
    def alternating(self) -> Floats:
        """The samples without their cycle's mean."""
        return self.samples - self.samples.mean(axis=2, keepdims=True)

    @cached_property
    def rms(self) -> Floats:
        """Of the alternating part."""
        return np.sqrt(_products(self.alternating, self.alternating) / self.samples.shape[2])

    @cached_property
    def fundamental(self) -> NDArray[np.complex128]:
        """RMS phasors."""
        turn = np.linspace(0, 2 * math.pi, self.samples.shape[2], endpoint=False)
        parts = np.stack([np.cos(turn), -np.sin(turn)], axis=1) * (math.sqrt(2) / len(turn))
        return (self.samples @ parts).view(np.complex128)[..., 0]

    @cached_property
    def fundamental_share(self) -> Floats:
        """Of the alternating part's power."""
        return np.abs(self.fundamental) ** 2 / (self.rms**2 + _TINY)

    @cached_property
    def repetition(self) -> Floats:
        """Each cycle's correlation with the next."""
        products = _products(self.alternating[:, 1:], self.alternating[:, :-1]) / self.samples.shape[2]
        return products / (self.rms[:, 1:] * self.rms[:, :-1] + _TINY)

    @property
    def smoothness(self) -> Floats:
        """The samples' correlation with their neighbours: near 0 for white noise and for a spike."""
        products = _products(self.alternating[..., 1:], self.alternating[..., :-1]) / self.samples.shape[2]
        return products / (self.rms**2 + _TINY)


def _products(first: Floats, second: Floats) -> Floats:
    return np.einsum("ijk,ijk->ij", first, second)


def cut(recording: Recording, columns: Sequence[Floats], frequency: float, around: Floats | None = None) -> Cycles:
    """The whole cycles near the peak of `around`, or of the first column, in which no sample is missing."""
    row = place_of_peak(columns[0] if around is None else around)
    usable = [(each, stride) for each in recording.stretches if (stride := decimation(each.rate, frequency))]
    usable.sort(key=lambda each: max(each[0].start - row, row + 1 - each[0].stop))
    lengths = [round(stretch.rate / frequency / stride) for stretch, stride in usable] or [MIN_SAMPLES_PER_CYCLE]
    parts, room = [], _MOST_CYCLES
    for (stretch, stride), length in zip(usable, lengths, strict=False):
        span = length * stride
        start = max(min(row - _CYCLES_BEFORE * span, stretch.stop - room * span), stretch.start)
        if length == lengths[0] and (count := min((stretch.stop - start) // span, room)):
            if start + count * span <= row < stretch.stop:  # the peak is in the part of a cycle that is left over
                start = stretch.stop - count * span
            parts.append(slice(start, start + count * span, stride))
            room -= count
    parts.sort(key=lambda rows: rows.start)
    samples = np.concatenate([np.empty(0), *(each[rows] for each in columns for rows in parts)])
    samples = samples.reshape(len(columns), _MOST_CYCLES - room, lengths[0])
    whole = np.isfinite(samples.sum(axis=(0, 2)))
    return Cycles(samples if whole.all() else samples[:, whole])
