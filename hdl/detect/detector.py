"""A whole detector: a measure of bend, the envelope and the pseudo-flux, ahead of the decision stage."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed

from ...golden.detect.detector import BEND_HEADROOM, COARSE_FLUX_BITS, SKEW
from ...golden.detect.fixed import PAPER, Format
from ...golden.detect.moment import GAIN_BITS, MAX_WINDOW
from ...spec.detector_registers import COARSE_BITS, GAIN_FRACTION, tuning
from ..fixed.arithmetic import magnitude, narrow, require
from ..fixed.block import Beat, Block, call
from ..fixed.properties import steady
from .decision import Decision
from .differences import SecondDifference, ThirdDifference
from .lifting import Lifting
from .moment import WINDOW_BITS, ThirdMoment
from .seo import EvenOdd
from .trackers import Envelope, PeakDetector, PseudoFlux

MEASURES = {"moment": SecondDifference, "diff3": ThirdDifference, "seo": EvenOdd, "lifting": Lifting}
_OWN_SETTINGS = {"window": "moment", "least_moment": "moment", "notch": "seo"}


class Detector(Block):
    """Gives the sample before the newest, with the verdict on it.

    Several `names` share one decision stage, and the setting `choice` picks one by its place among them; reset the
    core when that changes. `number` is the format in which the moment detector cubes. `overflow` says that the
    measure of bend or the third moment saturated; nothing else can.
    """

    def __init__(self, names: Sequence[str], channels: int = 1, width: int = 18, number: Format = PAPER) -> None:
        if not names or len(set(names)) < len(names) or not set(names) <= set(MEASURES):
            raise ValueError(f"detectors must be chosen, once each, from {', '.join(MEASURES)}, not {names!r}")
        require("width", width, 16, 24)
        self.names, self.width, self.number = tuple(names), width, number
        self._bends = {name: MEASURES[name](channels, width, width + BEND_HEADROOM) for name in names}
        self._envelope, self._flux = Envelope(channels, width - COARSE_BITS), PseudoFlux(channels, width)
        self._decision = Decision(channels, width - COARSE_BITS)
        if "moment" in names:
            require("the format's fraction bits", number.fraction, SKEW.fraction, width - 1)
            self._moment = ThirdMoment(channels, width, number, scaled=True, bits_per_cycle=2 - width % 2)
            self._peaks = PeakDetector(channels, SKEW.integer + GAIN_FRACTION, hold_width=WINDOW_BITS)
        self.latency = max(self.latency_for(name) for name in names)

        unused = [setting for setting, owner in _OWN_SETTINGS.items() if owner not in names]
        settings = {register.name: register.width for register in tuning(width) if register.name not in unused}
        if len(names) > 1:
            settings["choice"] = (len(names) - 1).bit_length()
        outputs = {"sample": signed(width), "saturated": 1, "negative": 1, "overflow": 1}
        super().__init__(channels, {"sample": signed(width)}, outputs, settings)

    def latency_for(self, name: str, window: int = MAX_WINDOW) -> int:
        """`latency` is that of the slowest choice."""
        if name == "moment":
            evidence = self._moment.latency_for(window) + self._peaks.latency
        else:
            evidence = self._bends[name].latency
        return 1 + evidence + self._decision.latency + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, settings = Beat.of(m, self), self.settings
        steady(m, settings.as_value(), self.inputs)
        envelope, flux, decision = self._envelope, self._flux, self._decision
        for name, core in {"envelope": envelope, "flux": flux, "decision": decision, **self._bends}.items():
            m.submodules[name] = core
        for core in (decision, *self._bends.values()):
            m.d.comb += [core.settings[name].eq(settings[name]) for name, _ in core.settings.shape()]

        newest, judged = beat.history(beat.payload.sample, 1, "sample")
        call(m, envelope, beat.cycle(1), beat, sample=newest.shift_right(COARSE_BITS))
        call(m, flux, beat.cycle(1), beat, sample=judged)

        # No measure is quicker than the envelope or the flux, so the chosen one says when to decide.
        ready, overflow, evidence = Signal(), Signal(), decision.inputs.payload
        call(m, decision, ready, beat, level=envelope.outputs.payload.level, high=envelope.outputs.payload.high)
        m.d.comb += evidence.flux.eq(flux.outputs.payload.flux.shift_right(COARSE_FLUX_BITS))
        m.d.comb += [evidence.below_zero.eq(judged[-1]), evidence.credible.eq(1)]
        for place, (name, core) in enumerate(self._bends.items()):
            chosen = settings.choice == place if len(self.names) > 1 else Const(1)
            call(m, core, beat.cycle(1) & chosen, beat, sample=newest)
            result = core.outputs.payload
            with m.If(chosen):
                m.d.comb += [ready.eq(core.outputs.valid), overflow.eq(result.overflow)]
                m.d.comb += evidence.bend.eq(result.bend.shift_right(COARSE_BITS))
            if name == "moment":
                peak, credible = self._skew(m, beat, chosen)
                with m.If(chosen):
                    m.d.comb += [ready.eq(self._peaks.outputs.valid), evidence.peak.eq(peak)]
                    m.d.comb += evidence.credible.eq(credible)
                    m.d.comb += overflow.eq(result.overflow | self._moment.outputs.payload.overflow)

        verdict = {name: decision.outputs.payload[name] for name in ("saturated", "negative")}
        beat.finish(decision.outputs.valid, sample=judged, overflow=overflow, **verdict)
        return m

    def _skew(self, m: Module, beat: Beat, chosen: Value) -> tuple[Value, Value]:
        """The third moment's recent peak, and whether it is large enough now or was a sample ago."""
        m.submodules.third_moment, m.submodules.peaks = moment, peaks = self._moment, self._peaks
        settings, envelope = self.settings, self._envelope.outputs
        m.d.comb += [moment.settings.window.eq(settings.window), peaks.settings.hold.eq(settings.window)]

        m.d.comb += moment.settings.gain.eq(_per_unit_gain(envelope.payload.level))  # settles in the moment's cycle 5
        call(m, moment, beat.cycle(1) & chosen, beat, sample=beat.payload.sample)
        skew = narrow(moment.outputs.payload.moment.shift_right(self.number.fraction - SKEW.fraction), SKEW.width)
        fine = SKEW.fraction - GAIN_FRACTION
        call(m, peaks, moment.outputs.valid, beat, value=skew.shift_right(fine))

        size, least = Cat(magnitude(skew)[:fine], peaks.outputs.payload.size), settings.least_moment
        now, before = beat.history(size[len(least) :].any() | (size[: len(least)] >= least), 1, "skewed")
        return peaks.outputs.payload.peak, now | before


def _per_unit_gain(level: Value) -> Value:
    """Bit k is set if `level` has k leading zeros: the per-unit base is then the next power of two above it."""
    top = level[::-1][: GAIN_BITS - 1]
    return Cat(*(bit & ~top[:k].any() for k, bit in enumerate(top)), ~top.any())
