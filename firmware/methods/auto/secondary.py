"""What can be read off the measured current without a model."""

from dataclasses import dataclass, fields
from typing import Final

from ...values import Operand, Value, clamp, maximum, minimum, where
from ..channel import Channel
from ..records import kept
from .limits import HEAVIEST_LOAD, LARGEST_CURRENT, LONG_AGO, SETTLING

FADE: Final = 0.015  # per radian, of the envelope and the swings: about a tenth in a cycle
OVER_AFTER: Final = 60.0  # radians of lull, after which an event is forgotten quickly
MOST_SWING: Final = 40.0  # radians of the envelope
USUAL_RISE: Final = 0.001  # per radian
MOST_SLEW: Final = 40.0  # rated currents per radian that one sample adds to the envelope, so that a spike does not
LARGEST_CODE: Final = 2**18  # twice the ADC's range


@dataclass(frozen=True)
class Secondary:
    age: Value = kept(0, 1e4)  # radians since the reset
    value: Value = kept()
    rise: Value = kept()  # since the sample before
    residual: Value = kept()  # the set's sum
    envelope: Value = kept(0, LARGEST_CURRENT)
    usual: Value = kept(0, HEAVIEST_LOAD)  # the envelope before the event
    lull: Value = kept(0, LONG_AGO)  # radians since the current was last near its envelope
    upswing: Value = kept()  # flux gained since its lowest
    downswing: Value = kept()


@dataclass(frozen=True)
class Sample(Secondary):
    """The newest one, and what else is known only now."""

    clipped: Value = kept()
    bend: Value = kept()  # the second difference
    flux_gain: Value = kept()
    residual_gain: Value = kept()  # the same of the set's sum

    @property
    def swing(self) -> Value:
        return self.upswing + self.downswing

    def to_keep(self) -> Secondary:
        return Secondary(*(getattr(self, field.name) for field in fields(Secondary)))


def observe(was: Secondary, channel: Channel, value: Value, clipped: Value, residual: Operand) -> Sample:
    step, rise = channel.step, value - was.value
    lull = where(abs(value) > was.envelope / 4, 0, was.lull + step)
    fading = 1 - FADE * step * where(lull > OVER_AFTER, 6, 1)
    envelope = minimum(was.envelope, LARGEST_CODE * channel.per_rated) * fading
    envelope = maximum(envelope, minimum(abs(value), abs(was.value) + MOST_SLEW * step), 1e-3)
    usual = where(was.age < SETTLING, envelope, minimum(was.usual + envelope * (USUAL_RISE * step), envelope))
    flux_gain, residual_gain = (value + was.value) * (step / 2), (was.residual + residual) * (step / 2)
    drive = flux_gain + residual_gain * channel.neutral
    most = MOST_SWING * envelope
    upswing, downswing = clamp(was.upswing * fading + drive, 0, most), clamp(was.downswing * fading - drive, 0, most)
    return Sample(
        was.age + step,
        value,
        rise,
        value.recorder.constant(residual),
        envelope,
        minimum(usual, HEAVIEST_LOAD),
        lull,
        upswing,
        downswing,
        clipped,
        rise - was.rise,
        flux_gain,
        residual_gain,
    )


def unclipped(value: Value, clipped: Value, expected: Value) -> Value:
    """A clipped sample still drives flux. It counts as the `expected` one if that lies beyond it."""
    beyond = clipped & (value * expected > value**2)
    return where(beyond, clamp(expected, -3 * abs(value), 3 * abs(value)), value)
