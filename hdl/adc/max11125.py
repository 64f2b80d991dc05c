"""The MAX11125: eight channels through a multiplexer, one per serial frame."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import Health
from .controller import Controller, centred
from .serial_word import SerialWord

_SCLK_HZ = 10e6  # the part takes 16 MHz, but its access time and our pads must fit in half a period
_CHANNELS = 8
_BITS = 12
_RESET_ALL = 0x0040  # which leaves every input single-ended and unipolar
_MANUAL_WITH_TAG = 0x0804
_CHANNEL_SHIFT = 7


class MAX11125(Controller):
    """Reports DEAD if the data line stays pulled up, and WRONG_TAG if a reply names any other channel than is due.

    A frame converts the channel that the frame before it chose, so a scan is nine frames. Mid-supply is code 0.
    """

    PINS = wiring.Signature({"cs_n": Out(1, init=1), "sclk": Out(1, init=1), "din": Out(1), "dout": In(1)})

    def __init__(self, clock_hz: float) -> None:
        super().__init__()
        self._bus = SerialWord(clock_hz, _SCLK_HZ, lanes=1, read_on_rise=True)
        self.worst_cycles = (_CHANNELS + 2) * (self._bus.cycles + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bus = bus = self._bus
        pins, beat = self.pins, self.codes.payload
        reply = bus.received[0]
        code, tag = reply[:_BITS], reply[_BITS:]
        chosen = Signal(range(_CHANNELS))  # by the frame under way
        primed = Signal()  # an earlier frame has chosen `beat.channel`

        m.d.comb += [
            pins.cs_n.eq(bus.cs_n),
            pins.sclk.eq(bus.sclk),
            pins.din.eq(bus.data_out),
            bus.data_in.eq(pins.dout),
            bus.send.eq(_MANUAL_WITH_TAG | chosen << _CHANNEL_SHIFT),
            beat.code.eq(centred(code)),
        ]
        m.d.sync += [self.done.eq(0), self.codes.valid.eq(0)]

        with m.FSM():
            with m.State("reset"):
                m.d.comb += [bus.start.eq(1), bus.send.eq(_RESET_ALL)]
                with m.If(bus.done):
                    m.next = "idle"
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                m.d.sync += [chosen.eq(0), primed.eq(0), self.fault.eq(0)]
                with m.If(self.start):
                    m.next = "frame"
            with m.State("frame"):
                m.d.comb += bus.start.eq(1)
                with m.If(bus.done):
                    m.d.sync += self.codes.valid.eq(primed)
                    with m.If(primed & (tag != beat.channel)):
                        m.d.sync += self.fault.eq(Mux(reply.all(), Health.DEAD.value, Health.WRONG_TAG.value))
                    m.next = "next"
            with m.State("next"):
                m.d.sync += [beat.channel.eq(chosen), chosen.eq(chosen + 1), primed.eq(1)]
                with m.If(self.fault.any()):
                    m.d.sync += self.done.eq(1)
                    m.next = "reset"
                with m.Elif(primed & (chosen == 0)):
                    m.d.sync += self.done.eq(1)
                    m.next = "idle"
                with m.Else():
                    m.next = "frame"
        return m
