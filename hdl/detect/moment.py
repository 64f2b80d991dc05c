"""The moving third central moment (Martínez-Figueroa et al., equations 6 and 7)."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory

from ...golden.detect.fixed import PAPER, Format
from ...golden.detect.moment import GAIN_BITS, MAX_WINDOW
from ..fixed.accumulator import accumulate
from ..fixed.arithmetic import count_down, count_up, multiply, narrow, require, saturate
from ..fixed.block import Beat, Block, call
from ..fixed.divider import SarDivider
from ..fixed.properties import claim, never_wraps
from ..pipeline import NEVER_READ_WHILE_WRITTEN, registered

WINDOW_BITS = MAX_WINDOW.bit_length()
_READ_CYCLES = 4  # of the ring: the address, the RAM, the word, and the tap


class ThirdMoment(Block):
    """The mean cube of the deviations of the last `window` samples from their mean.

    One SAR divider gives both means, and two multipliers cube one deviation a cycle. Deviations saturate in the
    format `number`; `moment` has its fraction and `width` bits. Samples have that fraction too, unless the core
    is `scaled`. Then a third multiplier applies the setting `gain`, the per-unit value of full scale, which may change
    until cycle 6 of a beat; and the multipliers are set further apart, for a faster clock.

    The setting `window` is from 1 to 15. The first result after it changes is meaningless.
    """

    def __init__(
        self,
        channels: int = 1,
        width: int = 18,
        number: Format = PAPER,
        *,
        scaled: bool = False,
        bits_per_cycle: int | None = None,
    ) -> None:
        require("width", width, 8, 32)
        require("the format's width", number.width, 4, width)
        require("the format's integer bits", number.integer, 1, number.fraction)
        self.width, self.number, self._scaled = width, number, scaled
        if bits_per_cycle is None:
            bits_per_cycle = max(bits for bits in (1, 2, 3) if width % bits == 0)
        cube_width = number.width + 2 * number.integer
        self._divider = SarDivider(max(width, cube_width) + WINDOW_BITS, WINDOW_BITS, width, bits_per_cycle)
        self.latency = self.latency_for(MAX_WINDOW)
        settings = {"window": WINDOW_BITS, **({"gain": GAIN_BITS} if scaled else {})}
        super().__init__(channels, {"sample": signed(width)}, {"moment": signed(width), "overflow": 1}, settings)

    def latency_for(self, window: int) -> int:
        """`latency` is that of the longest window."""
        return 2 * self._divider.latency + window + 6 + 2 * self._scaled

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.divider = divider = self._divider
        beat, window = Beat.of(m, self), self.settings.window
        quotient = divider.outputs.payload.quotient  # first the mean, and at the end the moment
        mean_ready = 2 + divider.latency
        tap, tap_valid, tap_oldest = self._replay(m, beat, first_cycle=mean_ready)

        # All samples but the oldest are added up on the way past, so the next mean's sum takes one addition.
        others = beat.state(signed(self.width + WINDOW_BITS), "others")
        keep = tap_valid & ~tap_oldest
        kept = accumulate(m, tap, start=beat.cycle(1), enable=keep, most_terms=MAX_WINDOW - 1, name="kept")
        others.store(kept)
        claim(m, abs(others.value) <= (MAX_WINDOW - 1) << self.width - 1, when=1)
        never_wraps(m, kept, others.value + beat.payload.sample, when=beat.cycle(1))
        total = registered(m, Mux(beat.cycle(1), narrow(others.value + beat.payload.sample, len(kept)), 0), "total")

        # Each tap's deviation from the mean, cubed and summed. `valid[k]` marks what has passed k stages since `tap`.
        exact = registered(m, tap - quotient, "exact")
        if self._scaled:
            exact = self._scale(m, exact, self.settings.gain)
        limiting, adding = 1 + self._scaled, 4 + 2 * self._scaled
        valid = [tap_valid]
        for k in range(adding + 1):
            valid.append(beat.after(valid[-1], f"valid_{k + 1}"))
        limited, limited_now = saturate(exact, self.number.width)
        cube = self._cube(m, registered(m, limited, "deviation"))

        cubed = valid[adding]
        cubes = accumulate(m, cube, start=beat.cycle(1), enable=cubed, most_terms=MAX_WINDOW, name="cubes")
        overflow = Signal(reset_less=True)
        m.d.sync += overflow.eq(~beat.cycle(1) & (overflow | (valid[limiting] & limited_now)))

        summed = valid[adding + 1] & ~cubed
        dividend = total | cubes  # each is zero while the other is divided
        call(m, divider, beat.cycle(2) | summed, beat, dividend=dividend, divisor=window)

        # The divider's own register holds the result, which saves a cycle.
        for k in range(divider.latency - 1):
            summed = beat.after(summed, f"dividing_{k}")
        beat.finish(summed)
        m.d.comb += self.outputs.payload.moment.eq(quotient)
        m.d.comb += self.outputs.payload.overflow.eq(overflow | divider.outputs.payload.overflow)
        return m

    def _replay(self, m: Module, beat: Beat, first_cycle: int) -> tuple[Signal, Signal, Value]:
        """Store the sample. From `first_cycle` give the window, newest first, with marks for valid and oldest."""
        depth = 1 << WINDOW_BITS + len(beat.channel)
        ring = memory.Memory(shape=signed(self.width), depth=depth, init=[], attrs=NEVER_READ_WHILE_WRITTEN)
        m.submodules.ring = ring
        read, write = ring.read_port(), ring.write_port()

        position, full = beat.state(WINDOW_BITS, "position"), beat.state(1, "full")
        position.store(count_up(position.value))
        full.store(full.value | position.value.all())
        m.d.comb += [write.addr.eq(Cat(position.value, beat.channel)), write.data.eq(beat.payload.sample)]
        m.d.comb += write.en.eq(beat.cycle(1))

        # `place` counts down, and its top bit sets on passing the ring's start.
        place, left, reading = Signal(WINDOW_BITS + 1), Signal(WINDOW_BITS), Signal()
        beat.activity.append(reading)
        with m.If(beat.cycle(first_cycle - _READ_CYCLES)):
            m.d.sync += [place.eq(position.value), left.eq(self.settings.window), reading.eq(1)]
        with m.Else():
            m.d.sync += [place.eq(~count_up(~place)), left.eq(count_down(left)), reading.eq(reading & left[1:].any())]
        m.d.comb += read.addr.eq(Cat(place[:WINDOW_BITS], beat.channel))

        # A block RAM is slow to answer, so nothing comes between it and a register.
        word = registered(m, read.data, "word")
        fetched = beat.after(beat.after(reading, "addressed"), "fetched")
        unwritten = registered(m, place[-1] & ~full.value, "unwritten", 2)
        tap = registered(m, Mux(unwritten, 0, word), "tap")
        return tap, beat.after(fetched, "tap_valid"), ~fetched

    def _scale(self, m: Module, deviation: Value, gain: Value) -> Value:
        """One cycle. Without its lowest bit, the deviation is no wider than a sample and fits one multiplier."""
        product = registered(m, deviation.shift_right(1) * registered(m, gain, "gain"), "scaled")
        return product.shift_right(self.width - 2 - self.number.fraction)

    def _cube(self, m: Module, deviation: Value) -> Value:
        """The square is cut to the deviation's width, so each product takes one multiplier."""
        integer, fraction = self.number.integer, self.number.fraction
        square = registered(m, (deviation * deviation).shift_right(fraction + integer), "square")
        deviation = registered(m, deviation, "deviation_again")
        if self._scaled:
            return multiply(m, square, deviation, "cube").shift_right(fraction - integer)
        return registered(m, square * deviation, "cube").shift_right(fraction - integer)
