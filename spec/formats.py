"""Formats shared by the gateware, its models and the host."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAMPLE_BITS = 18
FULL_SCALE_CODE = 1 << (SAMPLE_BITS - 1)
RESULT_BITS = 24  # same step as a sample; a rebuilt current may pass the ADC's range
MAX_CHANNELS = 8
MAX_DELAY = 127  # samples


@dataclass(frozen=True)
class Register:
    """An unsigned field at the bottom of a 32-bit word. Hardware, host and docs are all made from lists of these."""

    name: str
    width: int
    meaning: str


class Status(enum.IntFlag):
    """What the gateware says about one output sample."""

    SATURATED = 1  # the chosen detector's verdict
    COMPENSATED = 2  # the output is an estimate; without this bit it is the measurement, bit for bit
    UNSURE = 4  # the output may be far from the primary current, whether it is rebuilt or not
    PHASOR_VALID = 8
    CLIPPED = 16  # the sample is at the ADC's limit
    OVERFLOW = 32  # fixed-point arithmetic in the detector hit its limit
    WATCHDOG = 64  # the floating-point unit failed a check: the measurement passes and its group restarts


# One result of the core. The phasor is a peak value that turns with time: `real` is the fundamental's
# value at this very sample, and `imaginary` its value a quarter of a cycle earlier.
RESULT = np.dtype(
    [("measured", "<i4"), ("compensated", "<i4"), ("real", "<i4"), ("imaginary", "<i4"), ("status", "<i4")]
)

# One result of the fixed-point front end: a sample, delayed by the detector's look-ahead, and the verdict on it.
# `negative` is the polarity of the saturation, and is 0 where `saturated` is.
DETECTION = np.dtype([("sample", "<i4"), ("saturated", "?"), ("negative", "?"), ("clipped", "?"), ("overflow", "?")])


def joined(arrays: Sequence[NDArray[np.void]], axis: int = 0) -> NDArray[np.void]:
    """`np.concatenate` for records of one type, which that would copy field by field."""
    kind = arrays[0].dtype
    return np.concatenate([each.view(f"V{kind.itemsize}") for each in arrays], axis).view(kind)


def sample_frames(codes: ArrayLike, channels: int) -> NDArray[np.int32]:
    """Check sample codes, and shape them as [samples, channels]. One channel may come as a plain vector."""
    frames = np.asarray(codes)
    if frames.ndim == 1:
        frames = frames[:, None]
    if frames.ndim != 2 or frames.shape[1] != channels:
        raise ValueError(f"expected codes of shape (samples, {channels}), not {np.shape(codes)}")
    if frames.size and not (
        frames.dtype.kind in "iu" and -FULL_SCALE_CODE <= frames.min() <= frames.max() < FULL_SCALE_CODE
    ):
        raise ValueError(f"sample codes must be integers of {SAMPLE_BITS} signed bits")
    return np.ascontiguousarray(frames, np.int32)
