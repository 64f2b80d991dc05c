"""Offset and gain, with no hardware multiplier."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import SAMPLE_BITS
from ...spec.link.converters import CODE_BITS, PRODUCT_SHIFT
from ..beats import SampleBeat
from ..fixed.arithmetic import saturate
from .controller import CodeBeat

_GAIN_BITS = 16
CalibrationWord = data.StructLayout({"offset": signed(CODE_BITS), "gain": signed(_GAIN_BITS)})


class Calibrator(wiring.Component):
    """sample = (code - offset) * gain, rounded and limited as `Calibration.apply` does, one bit of gain a cycle.

    `calibration` must be that of the channel on `codes`. A result too large for a sample saturates.
    """

    CYCLES = _GAIN_BITS + 4  # from one code to the next

    codes: In(stream.Signature(CodeBeat))
    calibration: In(CalibrationWord)
    samples: Out(stream.Signature(SampleBeat))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        centred = Signal(signed(CODE_BITS + 1))
        addend = Signal(signed(CODE_BITS + 2))
        upper = Signal(signed(CODE_BITS + 2))  # with `lower`, the product so far, which shifts right each step
        lower = Signal(_GAIN_BITS)
        gain = Signal(_GAIN_BITS)
        step = Signal(range(_GAIN_BITS + 1))

        with m.FSM():
            with m.State("take"):
                m.d.comb += self.codes.ready.eq(1)
                m.d.sync += [
                    self.samples.payload.channel.eq(self.codes.payload.channel),
                    centred.eq(self.codes.payload.code - self.calibration.offset),
                    gain.eq(self.calibration.gain),
                    upper.eq(1 << PRODUCT_SHIFT),  # half a step, once the first idle shift has halved it
                    addend.eq(0),
                    step.eq(0),
                ]
                with m.If(self.codes.valid):
                    m.next = "multiply"
            with m.State("multiply"):
                weighted = Mux(step == _GAIN_BITS - 1, -centred, centred)  # the gain's top bit is its sign
                m.d.sync += [
                    addend.eq(Mux(gain[0], weighted, 0)),
                    gain.eq(gain >> 1),
                    Cat(lower, upper).eq(Cat(lower[1:], upper + addend)),
                    step.eq(step + 1),
                ]
                with m.If(step[-1]):
                    m.next = "limit"
            with m.State("limit"):
                sample, _ = saturate(Cat(lower, upper)[PRODUCT_SHIFT:].as_signed(), SAMPLE_BITS)
                m.d.sync += self.samples.payload.sample.eq(sample)
                m.next = "give"
            with m.State("give"):
                m.d.comb += self.samples.valid.eq(1)
                with m.If(self.samples.ready):
                    m.next = "take"
        return m
