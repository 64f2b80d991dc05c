"""Two AD7476As that share their select and clock, as on a Pmod AD1."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import Health
from .controller import Controller, centred
from .serial_word import SerialWord

_SCLK_HZ = 12.5e6  # the part takes 20 MHz, but its 40 ns of access time and our pads must fit in one period
_BITS = 12
_ZEROS = slice(_BITS, _BITS + 3)  # the first of the four has only half a period to arrive, so it is not judged


class AD7476A(Controller):
    """Reports DEAD unless every word begins with zeros; the data lines need pull-ups. Mid-supply is code 0.

    A part whose supply has dipped may be powered down, and nothing marks its next conversion as worthless. So each
    conversion that counts follows one that only wakes it.
    """

    PINS = wiring.Signature({"cs_n": Out(1, init=1), "sclk": Out(1, init=1), "d0": In(1), "d1": In(1)})

    def __init__(self, clock_hz: float) -> None:
        super().__init__()
        self._bus = SerialWord(clock_hz, _SCLK_HZ, lanes=2, read_on_rise=False)
        self.worst_cycles = 2 * self._bus.cycles + 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bus = bus = self._bus
        pins, beat = self.pins, self.codes.payload

        m.d.comb += [pins.cs_n.eq(bus.cs_n), pins.sclk.eq(bus.sclk), bus.data_in.eq(Cat(pins.d0, pins.d1))]
        m.d.sync += [self.done.eq(0), self.codes.valid.eq(0)]
        with m.If(bus.done & Cat(word[_ZEROS] for word in bus.received).any()):
            m.d.sync += self.fault.eq(Health.DEAD.value)

        def deliver(channel: int) -> None:
            code = bus.received[channel][:_BITS]
            m.d.sync += [beat.channel.eq(channel), beat.code.eq(centred(code))]
            m.d.sync += self.codes.valid.eq(1)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                m.d.sync += self.fault.eq(0)
                with m.If(self.start):
                    m.next = "wake"
            with m.State("wake"):
                m.d.comb += bus.start.eq(1)
                with m.If(bus.done):
                    m.next = "read"
            with m.State("read"):
                m.d.comb += bus.start.eq(1)
                with m.If(bus.done):
                    deliver(0)
                    m.next = "second"
            with m.State("second"):
                deliver(1)
                m.d.sync += self.done.eq(1)
                m.next = "idle"
        return m
