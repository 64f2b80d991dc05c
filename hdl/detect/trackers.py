"""The cores that remember: the pseudo-flux, the current's envelope and the peak detector."""

from amaranth.hdl import Module, Mux, signed

from ...golden.detect.trackers import LEAK_BITS, RELEASE_BITS
from ..fixed.arithmetic import count_down, exceeds, magnitude, narrow, require, saturate
from ..fixed.block import Beat, Block
from ..fixed.properties import never_wraps
from ..pipeline import registered


class PseudoFlux(Block):
    """The trapezoidal integral (Martínez-Figueroa et al., equation 8), in codes times half a sample period.

    It leaks 2^-`leak_bits` of itself each sample, so an ADC's offset leads to a constant and not to a ramp. At the
    default `result_width` no input can overflow it; a narrower result saturates.
    """

    latency = 4

    def __init__(
        self, channels: int = 1, width: int = 18, result_width: int | None = None, leak_bits: int = LEAK_BITS
    ) -> None:
        require("width", width, 4, 32)
        require("leak_bits", leak_bits, 1, 24)
        self.width, self.leak_bits, self._safe_width = width, leak_bits, width + 1 + leak_bits
        self.result_width = self._safe_width if result_width is None else result_width
        require("result_width", self.result_width, leak_bits + 2, self._safe_width)
        super().__init__(channels, {"sample": signed(width)}, {"flux": signed(self.result_width), "overflow": 1})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = Beat.of(m, self)
        newest, previous = beat.history(beat.payload.sample, 1, "sample")
        flux = beat.state(signed(self.result_width), "flux")
        step = registered(m, registered(m, newest + previous, "area") - flux.value.shift_right(self.leak_bits), "step")
        exact = flux.value + step
        if self.result_width == self._safe_width:
            never_wraps(m, flux.value, exact, when=beat.last)
            exact = narrow(exact, self._safe_width)
        limited, overflow = saturate(exact, self.result_width)
        flux.store(limited)
        beat.finish(beat.cycle(self.latency - 1), flux=limited, overflow=overflow)
        return m


class Envelope(Block):
    """level = max(|x[n]|, level - level / 2^RELEASE_BITS), in the sample's units, and high = |x[n-1]| > level / 2."""

    latency = 5

    def __init__(self, channels: int = 1, width: int = 18) -> None:
        require("width", width, RELEASE_BITS + 2, 32)
        super().__init__(channels, {"sample": signed(width)}, {"level": width - 1, "high": 1})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = Beat.of(m, self)
        size, previous_size = beat.history(registered(m, magnitude(beat.payload.sample), "size"), 1, "size")
        level = beat.state(len(size), "level")
        released = registered(m, (level.value - level.value.shift_right(RELEASE_BITS))[: len(size)], "released")
        followed = registered(m, Mux(registered(m, exceeds(size, released), "rising"), size, released), "followed")
        level.store(followed)
        high = exceeds(previous_size, followed.shift_right(1))
        beat.finish(beat.cycle(self.latency - 1), level=followed, high=high)
        return m


class PeakDetector(Block):
    """`peak` is the largest local peak of the magnitude `size`, for `hold` samples from the second after it."""

    latency = 4

    def __init__(self, channels: int = 1, width: int = 18, hold_width: int = 8) -> None:
        require("width", width, 4, 32)
        require("hold_width", hold_width, 1, 16)
        outputs = {"peak": width - 1, "size": width - 1}
        super().__init__(channels, {"value": signed(width)}, outputs, {"hold": hold_width})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = Beat.of(m, self)
        size, last = beat.history(registered(m, magnitude(beat.payload.value), "size"), 1, "size")
        rising, was_rising = beat.history(registered(m, exceeds(size, last), "rising"), 1, "rising")
        peak, left = beat.state(len(size), "peak"), beat.state(len(self.settings.hold), "left")

        held = registered(m, Mux(left.value.any(), peak.value, 0), "held")
        found = was_rising & ~rising & registered(m, exceeds(last, held), "higher")
        peak.store(last, only_if=found)
        left.store(Mux(found, self.settings.hold, count_down(left.value)))
        beat.finish(beat.cycle(self.latency - 1), peak=held, size=size)
        return m
