"""The whole compensator: settings, fixed-point front end, floating-point unit and the measurement's own path."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..firmware.isa import MAX_PROGRAM_WORDS
from ..spec.detector_registers import LEVELS
from ..spec.formats import MAX_CHANNELS
from ..spec.image import Image
from ..spec.settings import DETECTORS, FIXED_POINT_DETECTORS
from .beats import ResultBeat, SampleBeat, WriteBeat, uncompensated
from .detect import FrontEnd
from .dispatcher import Dispatcher
from .fpu.processor import Processor
from .pipeline import registered
from .settings import SettingsBank

_MOST_IN_HAND = 15  # samples: a whole frame, one each in the front end and the output, and some to spare


class Core(wiring.Component):
    """Gives one result for each sample of a channel in use, in order; other channels' samples are dropped.
    A set's results come once its last sample has been taken, so offer a frame without waiting for them.

    `writes` loads an image (`spec.image.Image.writes`) while samples flow. It takes effect whole, once the
    samples in hand are done, or is rejected; all channels then restart, from the next sample of channel 0.
    A reset does the same and keeps the image. With no `built_in` one, samples are dropped until the first.

    The measurement never passes through the floating-point unit, so it comes out bit for bit unless the
    program replaces it, and whenever the unit fails a check. `processor=False` leaves the unit out,
    and each channel is then judged by itself, whatever the sets.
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
            settings.levels.channel.eq(front_end.samples.payload.channel),
            settings.levels.enable.eq(front_end.samples.ready),
        ]
        for name, _ in front_end.settings.shape():
            m.d.comb += front_end.settings[name].eq((settings.levels.values if name in LEVELS else active)[name])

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
        m.d.comb += uncompensated(self.results.payload, detections.payload)
        return 1

    def _compensate(self, m: Module, processor: Processor) -> Any:
        """Run the program on each group's detections and merge its answer. Returns whether the unit is idle."""
        m.submodules.processor = processor
        m.submodules.dispatcher = dispatcher = Dispatcher(self._channels)
        settings, entering = self.settings, self.front_end.samples
        wiring.connect(m, self.front_end.detections, dispatcher.detections)
        wiring.connect(m, dispatcher.requests, processor.requests)
        wiring.connect(m, processor.answers, dispatcher.answers)
        wiring.connect(m, dispatcher.results, wiring.flipped(self.results))
        m.d.comb += [
            *(processor.settings[name].eq(settings.active[name]) for name, _ in processor.settings.shape()),
            processor.bank.eq(settings.bank),
            processor.write.eq(settings.program),
            processor.restart.eq(settings.applied),
            processor.inputs.eq(dispatcher.inputs),
            dispatcher.running.eq(processor.running),
            dispatcher.output.eq(processor.output),
            dispatcher.program_delay.eq(settings.active.program_delay),
            dispatcher.program_detects.eq(settings.active.program_detects),
            dispatcher.restart.eq(settings.applied),
            dispatcher.group.eq(settings.groups.values),
            settings.groups.channel.eq(dispatcher.channel),
        ]
        # A new image does not wait for the rest of a set, which might never come.
        m.d.sync += dispatcher.flush.eq(settings.pending & ~entering.valid & entering.ready)
        return processor.requests.ready & dispatcher.detections.ready
