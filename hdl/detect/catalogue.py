"""The cores that stand alone, by the names under which they are exported and measured."""

from collections.abc import Callable
from functools import partial

from ..fixed.block import Block
from ..fixed.divider import SarDivider
from .decision import Decision
from .detector import MEASURES, Detector
from .differences import SecondDifference, ThirdDifference
from .lifting import Lifting
from .moment import ThirdMoment
from .seo import DecayingOffset, EvenOdd
from .trackers import Envelope, PeakDetector, PseudoFlux


def _divider(channels: int = 1, width: int = 18) -> SarDivider:
    """It has no state, so it serves any number of channels."""
    return SarDivider(width + 4, 4, width)


# Each takes `channels` and `width`, by default 1 and 18.
CORES: dict[str, Callable[..., Block]] = {
    **{name: partial(Detector, (name,)) for name in MEASURES},
    "second-difference": SecondDifference,
    "third-difference": ThirdDifference,
    "lifting-step": Lifting,
    "even-odd": EvenOdd,
    "decaying-offset": DecayingOffset,
    "third-moment": ThirdMoment,
    "sar-divider": _divider,
    "pseudo-flux": PseudoFlux,
    "envelope": Envelope,
    "peak-detector": PeakDetector,
    "decision": Decision,
}
