"""The decision stage: a bend towards zero starts an interval, and the pseudo-flux or a second bend ends it."""

from amaranth.hdl import Cat, Module, Mux, Value, signed

from ...golden.detect.decision import DECISION_SETTINGS, MEMORY, NOISE_BITS, REVERSAL_GAIN
from ...golden.detect.detector import BEND_HEADROOM, COARSE_FLUX_BITS
from ...golden.detect.trackers import LEAK_BITS
from ...spec.detector_registers import COARSE_BITS, GAIN_FRACTION, NOISE_GAIN_FRACTION, tuning
from ..fixed.arithmetic import count_down, count_up, exceeds, magnitude, multiply, require
from ..fixed.block import Beat, Block
from ..fixed.properties import never_wraps
from ..pipeline import registered


class Decision(Block):
    """Judges the sample before the bend's newest, which `flux`, `below_zero` and `high` describe.

    The threshold is a share of the envelope `level` plus a multiple of the mean bend. Until saturation has been
    seen, `peak` adds to that share. `credible` lets a bend of half the threshold count.
    docs/detectors.md gives the rules in words.
    """

    latency = 8

    def __init__(self, channels: int = 1, width: int = 18) -> None:
        require("width", width, 8, 32)
        widths = {register.name: register.width for register in tuning(width + COARSE_BITS)}
        inputs = {
            "bend": signed(width + BEND_HEADROOM),
            "flux": signed(width + COARSE_BITS + 1 + LEAK_BITS - COARSE_FLUX_BITS),
            "level": width - 1,
            "peak": GAIN_FRACTION + 1,
            "below_zero": 1,
            "high": 1,
            "credible": 1,
        }
        settings = {name: widths[name] for name in DECISION_SETTINGS}
        super().__init__(channels, inputs, {"saturated": 1, "negative": 1}, settings)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, settings = Beat.of(m, self), self.settings
        given = beat.payload
        names = "saturated", "negative", "bent", "settled", "warm"
        saturated, negative, bent, settled, warm = (beat.state(1, name) for name in names)
        age, memory = beat.state(len(settings.lapse), "age"), beat.state(range(MEMORY + 1), "memory")
        blind, hint = beat.state(len(settings.guard), "blind"), beat.state(len(settings.guard), "hint")
        knee = beat.state(given.flux.shape(), "knee")

        # What is known before the threshold is.
        downward, below_zero = given.bend[-1], given.below_zero
        inward, same_side = downward ^ below_zero, below_zero == negative.value
        crossed = below_zero ^ beat.history(below_zero, 1, "below_zero")[1]
        armed = registered(m, memory.value.any(), "armed")
        hinted = registered(m, hint.value.any(), "hinted")
        lapsed = registered(m, age.value == settings.lapse, "lapsed")
        settling = registered(m, age.value == settings.settle, "settling")
        # With the polarity as the lowest bit, one comparison is strict in both directions.
        above_knee = exceeds(Cat(negative.value, given.flux).as_signed(), knee.value.shift_left(1))
        beyond_knee = registered(m, above_knee, "above_knee") ^ negative.value
        free = ~(bent.value & same_side)
        picked_up = registered(m, exceeds(given.level, settings.pickup), "picked_up")
        possible = registered(m, free & inward & given.high, "possible")
        eligible = registered(m, possible & warm.value & picked_up & ~blind.value.any() & ~crossed, "eligible")
        expected = registered(m, possible & armed & same_side, "expected")

        # What the bend means.
        caution = Mux(memory.value.any(), Mux(given.high & ~same_side, REVERSAL_GAIN, 0), given.peak)
        strong, weak = self._weigh(m, beat, saturated.value, caution)
        faint = eligible & weak & given.credible
        onset = registered(m, ((eligible | expected) & strong) | (faint & expected), "onset")
        hard_enough = Mux(settings.faint_landing, weak, strong)
        landing = registered(m, hinted & hard_enough & (downward == negative.value) & ~given.high, "landing")
        suspect = registered(m, faint & ~armed, "suspect")
        recovery = registered(m, bent.value & settled.value & weak & (downward != negative.value), "recovery")
        disturbed = registered(m, crossed | (strong & ~inward), "disturbed")
        start = onset | landing
        confirmed = landing | (strong & picked_up & (onset | (bent.value & ~settled.value)))

        # The verdict, and what the channel remembers.
        verdict = start | (armed & beyond_knee & ~recovery)
        polarity = Mux(onset | suspect, below_zero, negative.value)
        knee.store(given.flux, only_if=onset | recovery | (suspect & ~hinted))
        negative.store(polarity)
        saturated.store(verdict)
        bent.store(start | (bent.value & verdict))
        settled.store(~start & (settled.value | settling))
        warm.store(warm.value | lapsed)
        age.store(Mux(start | lapsed, 0, count_up(age.value)))
        halved = Mux(lapsed, memory.value.shift_right(1), memory.value)
        memory.store(Mux(confirmed, MEMORY, Mux(start, count_down(memory.value), halved)))
        blind.store(Mux(disturbed, settings.guard, count_down(blind.value)))
        hint.store(Mux(start, 0, Mux(suspect, settings.guard, count_down(hint.value))))
        beat.finish(beat.cycle(self.latency - 1), saturated=verdict, negative=verdict & polarity)
        return m

    def _weigh(self, m: Module, beat: Beat, saturated: Value, caution: Value) -> tuple[Value, Value]:
        """Whether the bend passes the threshold, and half of it; ready in cycle 6."""
        given = beat.payload
        size = registered(m, magnitude(given.bend), "size")
        noise = beat.state(len(size) + NOISE_BITS, "noise")
        gain = self.settings.level_gain + registered(m, caution, "caution")
        level_part = multiply(m, given.level, gain, "level_part").shift_right(GAIN_FRACTION)
        mean = noise.value.shift_right(NOISE_BITS)
        noise_part = multiply(m, mean, self.settings.noise_gain, "noise_part").shift_right(NOISE_GAIN_FRACTION)
        threshold = registered(m, level_part + noise_part, "threshold")
        strong = registered(m, exceeds(size, threshold), "strong")
        weak = registered(m, exceeds(size, threshold.shift_right(1)), "weak")

        # The collapse itself is no noise.
        step = registered(m, size - mean, "noise_step")
        exact = registered(m, noise.value + step, "next_noise")
        noise.store(exact, only_if=~(saturated & strong))
        never_wraps(m, noise.value, exact, when=beat.last)
        return strong, weak
