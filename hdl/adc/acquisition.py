"""Sampling: a clock, the chosen ADC controller, a frame buffer and calibration."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import MAX_CHANNELS
from ...spec.link.converters import CODE_BITS
from ...spec.link.packets import FRAME_HEADER
from ...spec.link.registers import RATE_BITS, SOURCES
from ..beats import CHANNEL, SampleBeat
from ..pipeline import NEVER_READ_WHILE_WRITTEN
from .ad7476a import AD7476A
from .ad7606 import AD7606
from .calibrator import CalibrationWord, Calibrator
from .controller import FAULT_BITS, CodeBeat
from .max11125 import MAX11125
from .sample_clock import SampleClock

CONTROLLERS: dict[str, type[AD7606 | MAX11125 | AD7476A]] = {"ad7606": AD7606, "max11125": MAX11125, "ad7476a": AD7476A}

# Announces one sampling instant. Once it is taken, the samples of channels 0 to `last_channel` follow.
FrameBeat = data.StructLayout({name: FRAME_HEADER[name] for name in ("health", "sequence")})


class Acquisition(wiring.Component):
    """Samples the converter that `source` names at `rate`, or at each `tick` if `paced`, whatever happens downstream.

    If a conversion fails, the last good codes are given again, so that time stays whole, and `health` says why.
    If a frame has not been taken by the next instant, that instant is skipped: `sequence` shows the gap.
    """

    def __init__(self, clock_hz: int, converters: Sequence[str]) -> None:
        self._clock_hz = clock_hz
        self._controllers = {name: CONTROLLERS[name](clock_hz) for name in converters}
        super().__init__(
            {
                **{name: Out(controller.PINS) for name, controller in self._controllers.items()},
                "rate": In(RATE_BITS),
                "source": In(range(len(SOURCES))),
                "last_channel": In(CHANNEL),
                "restart": In(1),
                "paced": In(1),
                "tick": In(1),
                "channel": Out(CHANNEL),
                "calibration": In(CalibrationWord),  # of `channel`, one cycle later
                "frames": Out(stream.Signature(FrameBeat)),
                "samples": Out(stream.Signature(SampleBeat)),
                "awake": Out(1),  # every converter is ready
                "failed": Out(1),  # pulses
                "overrun": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Conversions go to one half, while the other holds the last good codes.
        m.submodules.buffer = buffer = memory.Memory(
            shape=signed(CODE_BITS), depth=2 * MAX_CHANNELS, init=[], attrs=NEVER_READ_WHILE_WRITTEN
        )
        good_half, converted = Signal(), Signal()
        self._convert(m, buffer.write_port(), good_half, converted)
        self._calibrate(m, buffer.read_port(), good_half, converted)
        return m

    def _convert(self, m: Module, write: Any, good_half: Signal, converted: Signal) -> None:
        """At each tick have the chosen controller fill the buffer, and then announce the frame."""
        m.submodules.clock = clock = SampleClock(self._clock_hz)
        frame = self.frames.payload

        start, selected, idle, done, valid = Signal(), Signal(), Signal(), Signal(), Signal()
        beat, fault = Signal(CodeBeat), Signal(FAULT_BITS)
        m.d.sync += [selected.eq(0), done.eq(0), valid.eq(0)]
        m.d.comb += self.awake.eq(Cat(controller.awake for controller in self._controllers.values()).all())
        for name, controller in self._controllers.items():
            m.submodules[name] = controller
            wiring.connect(m, wiring.flipped(getattr(self, name)), controller.pins)
            with m.If(self.source == SOURCES.index(name)):
                m.d.comb += controller.start.eq(start)
                m.d.sync += [selected.eq(1), idle.eq(controller.idle), done.eq(controller.done)]
                m.d.sync += [fault.eq(controller.fault), beat.eq(controller.codes.payload)]
                m.d.sync += valid.eq(controller.codes.valid)

        converting, skipped = Signal(), Signal()
        adc_faults, overrun = frame.health[:FAULT_BITS], frame.health[FAULT_BITS]
        instant = Signal.like(frame.sequence)
        m.d.comb += [clock.rate.eq(self.rate), clock.restart.eq(self.restart)]
        m.d.comb += [write.addr.eq(Cat(beat.channel, ~good_half)), write.data.eq(beat.code), write.en.eq(valid)]
        m.d.sync += [start.eq(0), self.failed.eq(0), self.overrun.eq(0)]
        with m.If(self.frames.valid & self.frames.ready):
            m.d.sync += converted.eq(0)
        with m.If(Mux(self.paced, self.tick, clock.tick) & selected):
            m.d.sync += instant.eq(instant + 1)
            with m.If(idle & ~converting & ~converted):
                m.d.sync += [start.eq(1), converting.eq(1), skipped.eq(0)]
                m.d.sync += [frame.sequence.eq(instant), overrun.eq(skipped)]
            with m.Else():
                m.d.sync += [skipped.eq(1), self.overrun.eq(1)]
        with m.If(done & converting):
            m.d.sync += [converting.eq(0), converted.eq(1), adc_faults.eq(fault)]
            m.d.sync += [good_half.eq(good_half ^ ~fault.any()), self.failed.eq(fault.any())]
        with m.If(self.restart):
            m.d.sync += [converting.eq(0), skipped.eq(0), instant.eq(0), start.eq(0), converted.eq(0)]

    def _calibrate(self, m: Module, read: Any, good_half: Signal, converted: Signal) -> None:
        """Once a frame is taken, pass its codes through the calibrator."""
        m.submodules.calibrator = calibrator = Calibrator()
        half = Signal()
        m.d.comb += [
            read.addr.eq(Cat(self.channel, half)),
            calibrator.codes.payload.channel.eq(self.channel),
            calibrator.codes.payload.code.eq(read.data),
            calibrator.calibration.eq(self.calibration),
        ]
        wiring.connect(m, calibrator.samples, wiring.flipped(self.samples))
        with m.FSM():
            with m.State("wait"):
                m.d.comb += self.frames.valid.eq(converted)
                m.d.sync += [half.eq(good_half), self.channel.eq(0)]
                with m.If(converted & self.frames.ready):
                    m.next = "fetch"
            with m.State("fetch"):
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += calibrator.codes.valid.eq(1)
                with m.If(calibrator.codes.ready):
                    m.d.sync += self.channel.eq(self.channel + 1)
                    m.next = "fetch"
                    with m.If(self.channel == self.last_channel):
                        m.next = "wait"
