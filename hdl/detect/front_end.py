"""The chosen detector and the clipping mark, for all channels in turn."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.detect import REGISTERS
from ...golden.detect.front_end import NUMBER
from ...spec.formats import MAX_CHANNELS, SAMPLE_BITS
from ...spec.settings import DETECTORS, FIXED_POINT_DETECTORS
from ..beats import DetectionBeat, SampleBeat
from ..fixed.arithmetic import magnitude, require
from ..fixed.block import Beat, call
from ..fixed.properties import steady
from ..pipeline import registered
from .detector import Detector

_OWN_CYCLES = 3  # to take the sample, to find its size, and to give the result


class FrontEnd(wiring.Component):
    """Marks saturation and clipping. A detector that was left out of `detectors` acts as `auto`: clipping only.

    A pulse on `clear` forgets all history, once any beat in flight has gone; give one whenever `settings` change.
    `latency` is the most cycles from taking a sample to offering its detection.
    """

    samples: In(stream.Signature(SampleBeat))
    detections: Out(stream.Signature(DetectionBeat))
    settings: In(data.StructLayout({register.name: register.width for register in REGISTERS}))
    clear: In(1)

    def __init__(self, channels: int, detectors: Sequence[str] = FIXED_POINT_DETECTORS) -> None:
        require("channels", channels, 1, MAX_CHANNELS)
        self.channels, self.detectors = channels, tuple(detectors)
        self._detector = Detector(detectors, channels, SAMPLE_BITS, NUMBER) if detectors else None
        self.latency = _OWN_CYCLES + (self._detector.latency if self._detector else 0)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = Beat(m, self.samples, self.detections, self.channels, self.latency)
        steady(m, self.settings.as_value(), self.samples)
        ready, sample, flags = beat.cycle(1), beat.payload.sample, {}

        if detector := self._detector:
            to_clear = Signal()
            m.d.sync += to_clear.eq((self.clear | to_clear) & ~self.samples.ready)
            m.submodules.detector = ResetInserter((self.clear | to_clear) & self.samples.ready)(detector)
            chosen = Cat(self.settings.detector == DETECTORS.index(name) for name in self.detectors)
            present = registered(m, chosen.any(), "present")
            choice = Signal(range(len(self.detectors)))
            for place, this_one in enumerate(chosen):
                with m.If(this_one):
                    m.d.sync += choice.eq(place)
            for name, _ in detector.settings.shape():
                m.d.comb += detector.settings[name].eq(choice if name == "choice" else self.settings[name])
            call(m, detector, ready & present, beat, sample=sample)

            result = detector.outputs
            ready, sample = Mux(present, result.valid, ready), Mux(present, result.payload.sample, sample)
            flags = {name: present & result.payload[name] for name in ("saturated", "negative", "overflow")}

        # The one's complement of a negative sample is one short, which its sign as the lowest bit makes up for.
        size = registered(m, Cat(sample[-1], magnitude(sample)), "size")
        clipped = (size + 1).shift_right(1) >= self.settings.clip_level
        beat.finish(beat.after(ready, "ready"), sample=sample, clipped=clipped, **flags)
        return m
