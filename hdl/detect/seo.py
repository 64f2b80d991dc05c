"""Rahmati's even and odd samples, with a corrected four-sample estimate of the decaying offset.

The notch y[n] = x[n] - (2 - g) x[n-1] + x[n-2], with g = 2 - 2 cos(ω Δt), removes the sinusoid. An offset D that
loses the share u at each tap leaves y[n] = D[n-2] (g - u (g - u)), and two notch outputs give u = 1 - y[n] / y[n-1].
u has as many fraction bits as a sample has bits; the setting `notch` is g, with two fewer.
"""

from amaranth.hdl import Module, Mux, signed

from ...golden.detect.seo import DECAY_HEADROOM, NOTCH_CUT, RESIDUE_CUT
from ..fixed.arithmetic import multiply, narrow, require
from ..fixed.block import Beat, Block, call
from ..fixed.divider import SarDivider
from ..pipeline import registered
from .bend import Bend
from .differences import difference


class OffsetDecay(Block):
    """The notch's `residue` y and the `decay` u, limited to 0 <= u < 1/8."""

    _DIVIDE = 5  # the cycle in which the division starts

    def __init__(self, channels: int = 1, width: int = 18) -> None:
        require("width", width, 8, 32)
        self.width, decay_width = width, width - DECAY_HEADROOM
        self._divider = SarDivider(2 * width + 3, width + 2, decay_width + 1)
        self.latency = self._DIVIDE + self._divider.latency + 1
        outputs = {"residue": signed(width + 2), "decay": decay_width}
        super().__init__(channels, {"sample": signed(width)}, outputs, {"wide": 1, "notch": width - 1 - NOTCH_CUT})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.divider = divider = self._divider
        beat, wide, width = Beat.of(m, self), self.settings.wide, self.width

        newest = beat.payload.sample
        middle = beat.earlier(newest, wide, "sample")
        second = difference(m, beat, registered(m, newest - middle, "first"), wide, "second")
        curvature = multiply(m, middle.shift_right(NOTCH_CUT), self.settings.notch, "curvature")
        curvature = curvature.shift_right(width - 2 * NOTCH_CUT)
        residue = registered(m, narrow(second + curvature, width + 2), "residue")

        earlier = beat.earlier(residue, wide, "residue")
        fall = registered(m, Mux(earlier[-1], residue - earlier, earlier - residue), "fall")
        size = registered(m, abs(earlier), "size")
        call(m, divider, beat.cycle(self._DIVIDE), beat, dividend=fall.shift_left(width), divisor=size)

        decay = divider.outputs.payload.quotient
        beat.finish(divider.outputs.valid, residue=residue, decay=Mux(decay[-1], 0, decay))
        return m


class DecayingOffset(Block):
    """The offset in the sample two taps before the newest, in the sample's units. It saturates at `width` bits."""

    def __init__(self, channels: int = 1, width: int = 18) -> None:
        self.width, self._decay = width, OffsetDecay(channels, width)
        self._divider = SarDivider(2 * width + 2, width, width)
        self._divide = 1 + self._decay.latency + 3
        self.latency = self._divide + self._divider.latency + 1
        outputs = {"offset": signed(width), "overflow": 1}
        super().__init__(channels, {"sample": signed(width)}, outputs, {"wide": 1, "notch": width - 1 - NOTCH_CUT})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.decay, m.submodules.divider = self._decay, self._divider
        beat, width, g = Beat.of(m, self), self.width, self.settings.notch.shift_left(NOTCH_CUT)
        m.d.comb += self._decay.settings.eq(self.settings)
        call(m, self._decay, beat.cycle(1), beat, sample=beat.payload.sample)

        y, u = self._decay.outputs.payload.residue, self._decay.outputs.payload.decay
        correction = multiply(m, u, g - u, "correction").shift_right(width)
        notch_gain = registered(m, (g - correction)[:width], "notch_gain")
        call(m, self._divider, beat.cycle(self._divide), beat, dividend=y.shift_left(width), divisor=notch_gain)

        result = self._divider.outputs
        beat.finish(result.valid, offset=result.payload.quotient, overflow=result.payload.overflow)
        return m


class EvenOdd(Bend):
    """The pulse in the difference of even and odd samples: what the four samples before fail to predict of it."""

    def __init__(self, channels: int = 1, width: int = 18, result_width: int | None = None) -> None:
        self._decay = OffsetDecay(channels, width)
        self.latency = 1 + self._decay.latency + 4
        super().__init__(channels, width, result_width, settings={"notch": width - 1 - NOTCH_CUT})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.decay = self._decay
        beat = Beat.of(m, self)
        m.d.comb += self._decay.settings.eq(self.settings)
        call(m, self._decay, beat.cycle(1), beat, sample=beat.payload.sample)

        y, u = self._decay.outputs.payload.residue, self._decay.outputs.payload.decay
        loss = multiply(m, u, y.shift_right(RESIDUE_CUT), "loss").shift_right(self.width - RESIDUE_CUT)
        expected = beat.earlier(registered(m, narrow(y - loss, len(y)), "forecast"), self.settings.wide, "forecast")
        self._finish(beat, registered(m, y - expected, "pulse"))
        return m
