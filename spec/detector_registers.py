"""The front end's settings, and how they follow from the rate, the frequency and the rated current."""

import math

from .formats import FULL_SCALE_CODE, SAMPLE_BITS, Register
from .settings import DETECTORS, Settings

COARSE_BITS = 2  # the envelope and the decision stage do without a sample's lowest bits
GAIN_FRACTION, NOISE_GAIN_FRACTION = 10, 2  # bits of `level_gain` and `noise_gain`
LOOK_AHEAD = 1  # samples, for every detector
_WIDE_FROM = 44  # samples a cycle; below this a sinusoid itself bends too much between taps two samples apart
_PICKUP = 1.5  # times the rated peak
_CLIP_LEVEL = 0.999  # of full scale, unless the settings give one
_LEAST_BEND = 0.02  # of the envelope
# For each detector, the order of the difference that its measure resembles, and its threshold over the mean bend.
_MEASURES = {"moment": (2, 4.25), "diff3": (3, 3.75), "seo": (3, 4.0), "lifting": (2, 5.0)}


def tuning(width: int) -> tuple[Register, ...]:
    """The settings of a detector whose samples have `width` bits."""
    return (
        Register("pickup", width - 1 - COARSE_BITS, "no interval starts unless the envelope is above this, in 4 codes"),
        Register("level_gain", 10, "the threshold's share of the envelope, in 1/1024"),
        Register("noise_gain", 5, "the threshold's multiple of the mean curvature, in 1/4"),
        Register("settle", 5, "samples after a pickup before a second corner may end the interval"),
        Register("lapse", 7, "samples without a pickup after which the disarming counter halves"),
        Register("guard", 3, "samples for which a zero crossing or an outward corner blocks a pickup"),
        Register("faint_landing", 1, "1: half the threshold is enough for the second corner of a soft knee"),
        Register("wide", 1, "1: the curvature filter's taps are two samples apart"),
        Register("window", 4, "moment: samples in the third moment's window"),
        Register("least_moment", 4, "moment: needed for a pickup at half the threshold, in 1/4096 per unit"),
        Register("notch", width - 3, f"seo: 2 - 2 cos of the angle between taps, in 1/2^{width - 2}"),
    )


REGISTERS = (
    Register("detector", 3, "0 auto (the front end only marks clipping), 1 moment, 2 diff3, 3 seo, 4 lifting"),
    Register("clip_level", SAMPLE_BITS - 1, "samples of this magnitude or more are marked as clipped"),
    *tuning(SAMPLE_BITS),
)
LEVELS = ("clip_level", "pickup")  # the core has these for each channel


def register_values(settings: Settings) -> dict[str, int]:
    def code(amperes: float) -> int:
        return min(max(round(amperes / settings.amperes_per_code), 1), FULL_SCALE_CODE - 1)

    name, cycle = settings.chosen_detector, settings.samples_per_cycle
    wide = cycle >= _WIDE_FROM
    step = 2 * math.sin((1 + wide) * math.pi / cycle)  # what one difference makes of a unit sinusoid
    order, noise_gain = _MEASURES.get(name, _MEASURES["diff3"])
    return {
        "detector": DETECTORS.index(name),
        "clip_level": code(settings.clip_level or _CLIP_LEVEL * settings.full_scale),
        "pickup": code(_PICKUP * math.sqrt(2) * settings.rated_current) >> COARSE_BITS,
        "level_gain": round((1 << GAIN_FRACTION) * (_LEAST_BEND + step**order / 4)),
        "noise_gain": round((1 << NOISE_GAIN_FRACTION) * noise_gain),
        "settle": round(cycle / 4.5),
        "lapse": round(1.2 * cycle),
        "guard": max(round(cycle / 16), 2),
        "faint_landing": int(order == 2),  # a third difference is larger at the second corner
        "wide": int(wide),
        "window": max(round(cycle / 13), 4),  # shorter than the paper's, so that a sinusoid's own skew counts less
        "least_moment": 1,
        "notch": round(step**2 * (1 << SAMPLE_BITS - 2)),
    }


def delay(registers: dict[str, int]) -> int:
    return LOOK_AHEAD if 0 < registers["detector"] < len(DETECTORS) else 0
