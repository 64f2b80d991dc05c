"""Bytes on a serial line: eight data bits, no parity, one stop bit."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import BITS_PER_BYTE_ON_LINE, FASTEST_DIVISOR


def _checked(divisor: int) -> int:
    if divisor < FASTEST_DIVISOR:
        raise ValueError(f"a bit needs at least {FASTEST_DIVISOR} clock cycles, not {divisor}")
    return divisor


class UartReceiver(wiring.Component):
    """Reads each bit in its middle. A glitch, or a byte without its stop bit, gives nothing."""

    def __init__(self, divisor: int) -> None:
        self._divisor = _checked(divisor)
        super().__init__({"rx": In(1, init=1), "octets": Out(stream.Signature(8, always_ready=True)), "idle": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.rx, line, init=1)
        busy = Signal()
        timer = Signal(range(self._divisor))
        bit = Signal(range(BITS_PER_BYTE_ON_LINE))

        m.d.comb += self.idle.eq(~busy)
        m.d.sync += [timer.eq(timer - 1), self.octets.valid.eq(0)]
        with m.If(~busy):
            m.d.sync += [timer.eq((self._divisor - 1) // 2 - 1), bit.eq(0), busy.eq(~line)]
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), bit.eq(bit + 1)]
            with m.If(bit == 0):
                m.d.sync += busy.eq(~line)
            with m.Elif(bit < BITS_PER_BYTE_ON_LINE - 1):
                m.d.sync += self.octets.payload.eq(Cat(self.octets.payload[1:], line))
            with m.Else():
                m.d.sync += [busy.eq(0), self.octets.valid.eq(line)]
        return m


class UartTransmitter(wiring.Component):
    """Takes the next byte during the stop bit, so that the line can run with no gaps."""

    def __init__(self, divisor: int) -> None:
        self._divisor = _checked(divisor)
        super().__init__({"octets": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer, tick = Signal(range(self._divisor)), Signal()
        busy = Signal()
        bits = Signal(BITS_PER_BYTE_ON_LINE)  # the stop bit is the last 1 in here

        m.d.comb += self.octets.ready.eq(~busy)
        m.d.sync += [timer.eq(timer - 1), tick.eq(timer == 0)]
        with m.If(timer == 0):
            m.d.sync += timer.eq(self._divisor - 1)
        with m.If(~busy):
            m.d.sync += [bits.eq(Cat(Const(0, 1), self.octets.payload, Const(1, 1))), busy.eq(self.octets.valid)]
        with m.Elif(tick):
            m.d.sync += [self.tx.eq(bits[0]), bits.eq(bits >> 1), busy.eq(bits[1:].any())]
        return m
