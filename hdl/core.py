"""The whole compensator: settings, fixed-point front end, floating-point unit and the measurement's own path."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..firmware.isa import MAX_PROGRAM_WORDS, Output
from ..spec.formats import MAX_CHANNELS, Status
from ..spec.image import Image
from ..spec.settings import DETECTORS, FIXED_POINT_DETECTORS
from .beats import DetectionBeat, ResultBeat, SampleBeat, WriteBeat
from .delay_line import DelayLine
from .detect import FrontEnd
from .fpu.processor import Processor
from .pipeline import registered
from .settings import SettingsBank

_MOST_IN_HAND = 7  # samples: one each in the front end, the unit and the output, and some to spare


class Core(wiring.Component):
    """Gives one result for each sample of a channel in use, in order; other channels' samples are dropped.

    `writes` loads an image (`spec.image.Image.writes`) while samples flow. It takes effect whole, once the
    samples in hand are done, or is rejected; all channels then restart, from the next sample of channel 0.
    A reset does the same and keeps the image. With no `built_in` one, samples are dropped until the first.

    The measurement never passes through the floating-point unit, so it comes out bit for bit unless the
    program replaces it, and whenever the unit fails a check. `processor=False` leaves the unit out.
    """

    samples: In(stream.Signature(SampleBeat))
    results: Out(stream.Signature(ResultBeat))
    writes: In(stream.Signature(WriteBeat))
    active_channels: Out(range(MAX_CHANNELS + 1))
    checksum: Out(32)  # of the active image
    applied: Out(1)
    rejected: Out(1)

    def __init__(
        self,
        channels: int = MAX_CHANNELS,
        *,
        built_in: Image | None = None,
        program_words: int = MAX_PROGRAM_WORDS,
        detectors: Sequence[str] = FIXED_POINT_DETECTORS,
        processor: bool = True,
    ) -> None:
        if not 1 <= channels <= MAX_CHANNELS:
            raise ValueError(f"the core takes 1 to {MAX_CHANNELS} channels, not {channels}")
        self._channels = channels
        self._detectors = [*detectors, *(["auto"] if processor else [])]
        if built_in and (built_in.channels > channels or built_in.settings.chosen_detector not in self._detectors):
            raise ValueError("the built-in image needs more channels than this core has, or a detector that it lacks")
        super().__init__()
        self.settings = SettingsBank(program_words if processor else None, built_in)
        self.front_end = FrontEnd(channels, tuple(detectors))
        self.processor = Processor(program_words, built_in.program.words if built_in else ()) if processor else None

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.settings = settings = self.settings
        m.submodules.front_end = front_end = self.front_end
        wiring.connect(m, wiring.flipped(self.writes), settings.writes)
        staged, active = settings.staged, settings.active
        present = staged.detector.matches(*(DETECTORS.index(name) for name in self._detectors))
        m.d.sync += settings.acceptable.eq((staged.last_channel < self._channels) & present)
        m.d.sync += self.active_channels.eq(Mux(settings.configured, active.last_channel + 1, 0))
        m.d.comb += [
            self.checksum.eq(settings.checksum),
            self.applied.eq(settings.applied),
            self.rejected.eq(settings.rejected),
            front_end.clear.eq(settings.applied),
            *(front_end.settings[name].eq(active[name]) for name, _ in front_end.settings.shape()),
        ]

        empty = self._admit(m)
        idle = self._compensate(m, self.processor) if self.processor else self._detect_only(m)
        # Registered, so it must have seen `pending` shut the way in.
        m.d.sync += settings.quiet.eq(settings.pending & empty & idle & front_end.samples.ready)
        return m

    def _admit(self, m: Module) -> Any:
        """Pass the samples of channels in use to the front end. Returns whether none is anywhere in the core."""
        settings, entering = self.settings, self.front_end.samples
        in_step = Signal()
        in_hand = Signal(range(_MOST_IN_HAND + 1))
        channel = self.samples.payload.channel
        wanted = settings.configured & (channel <= settings.active.last_channel) & (in_step | (channel == 0))
        m.d.comb += self.samples.ready.eq(~entering.valid & ~settings.pending)
        with m.If(~entering.valid):
            m.d.sync += entering.payload.eq(self.samples.payload)
        with m.If(self.samples.valid & self.samples.ready & wanted):
            m.d.sync += [entering.valid.eq(1), in_step.eq(1)]
        with m.Elif(entering.ready):
            m.d.sync += entering.valid.eq(0)
        with m.If(settings.pending):
            m.d.sync += in_step.eq(0)
        left = registered(m, self.results.valid & self.results.ready, "left", reset=True)
        m.d.sync += in_hand.eq(in_hand + (entering.valid & entering.ready) - left)
        return (in_hand == 0) & ~entering.valid

    def _detect_only(self, m: Module) -> Any:
        detections = self.front_end.detections
        m.d.comb += [self.results.valid.eq(detections.valid), detections.ready.eq(self.results.ready)]
        m.d.comb += self._measurement(detections.payload)
        return 1

    def _measurement(self, beat: Any) -> list[Any]:
        """The result as it stands without a program."""
        result = self.results.payload
        return [
            result.channel.eq(beat.channel),
            result.measured.eq(beat.sample),
            result.compensated.eq(beat.sample),
            result.real.eq(0),
            result.imaginary.eq(0),
            result.status.eq(0),
            *self._flags(SATURATED=beat.saturated, CLIPPED=beat.clipped, OVERFLOW=beat.overflow),
        ]

    def _flags(self, **flags: Any) -> list[Any]:
        return [self.results.payload.status[Status[name].bit_length() - 1].eq(flag) for name, flag in flags.items()]

    def _compensate(self, m: Module, processor: Processor) -> Any:
        """Run the program on each detection and merge its answer. Returns whether the unit is idle."""
        m.submodules.processor = processor
        m.submodules.delay_line = line = DelayLine(self._channels)
        settings, detections, results = self.settings, self.front_end.detections, self.results
        request, newest = processor.requests, detections.payload
        inputs = (newest.sample, newest.saturated, newest.negative, newest.clipped)
        m.d.comb += [
            *(processor.settings[name].eq(settings.active[name]) for name, _ in processor.settings.shape()),
            processor.bank.eq(settings.bank),
            processor.write.eq(settings.program),
            processor.restart.eq(settings.applied),
            request.valid.eq(detections.valid),
            detections.ready.eq(request.ready),
            request.payload.channel.eq(newest.channel),
            *(port.eq(value) for port, value in zip(request.payload.inputs, inputs, strict=True)),
        ]

        # The line is done before even an empty program is.
        assert DelayLine.delay <= Processor.overhead
        beat = Signal(DetectionBeat, reset_less=True)
        with m.If(request.ready):
            m.d.sync += beat.eq(newest)
        m.d.comb += [
            line.length.eq(settings.active.program_delay),
            line.clear.eq(settings.applied),
            line.push.eq(registered(m, request.valid & request.ready, "push", reset=True)),
            line.beat.eq(beat),
        ]

        answers, outputs = processor.answers, processor.answers.payload.outputs
        m.d.comb += answers.ready.eq(~results.valid)
        m.d.sync += results.valid.eq(Mux(results.valid, ~results.ready, answers.valid))
        with m.If(~results.valid):
            m.d.sync += self._measurement(line.delayed)
            with m.If(answers.payload.failed):
                m.d.sync += self._flags(WATCHDOG=1)
            with m.Else():
                m.d.sync += [
                    results.payload.real.eq(outputs[Output.REAL]),
                    results.payload.imaginary.eq(outputs[Output.IMAGINARY]),
                ]
                m.d.sync += self._flags(UNSURE=outputs[Output.UNSURE][0], PHASOR_VALID=outputs[Output.PHASOR_VALID][0])
                with m.If(settings.active.program_detects):
                    m.d.sync += self._flags(SATURATED=outputs[Output.SATURATED][0])
                with m.If(outputs[Output.REPLACE][0]):
                    m.d.sync += [results.payload.compensated.eq(outputs[Output.CURRENT]), *self._flags(COMPENSATED=1)]
        return request.ready
