"""Finds requests in the bytes from the host."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc import catalog
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import MESSAGE, MESSAGE_BYTES, SYNC, VERSION, Kind

MessageLayout = data.StructLayout(MESSAGE)


class Receiver(wiring.Component):
    """After every byte, checks whether the last MESSAGE_BYTES are a request.

    So there is no frame to lose step with: a good request is found whatever came before it. The output for its
    kind then pulses, and `request` holds until the next byte. `stray` pulses for each byte that leaves unused.
    `flush` forgets the bytes so far.
    """

    CHECK_CYCLES = MESSAGE_BYTES + 2

    octets: In(stream.Signature(8, always_ready=True))  # more than CHECK_CYCLES apart
    flush: In(1)
    request: Out(MessageLayout)
    read: Out(1)
    write: Out(1)
    sample: Out(1)
    flash: Out(1)
    stray: Out(1)
    idle: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = catalog.CRC32_ISO_HDLC(data_width=8).create()
        window = Signal(8 * MESSAGE_BYTES, reset_less=True)
        unused = Signal(range(MESSAGE_BYTES + 1))  # bytes in the window that no request has claimed
        turns = Signal(range(MESSAGE_BYTES))
        whole, ours = Signal(), Signal()

        m.d.comb += [self.request.eq(window), crc.data.eq(window[:8])]
        m.d.sync += [self.read.eq(0), self.write.eq(0), self.sample.eq(0), self.flash.eq(0), self.stray.eq(0)]
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [self.idle.eq(1), crc.start.eq(1)]
                m.d.sync += turns.eq(0)
                with m.If(self.octets.valid):
                    m.d.sync += window.eq(Cat(window[8:], self.octets.payload))
                    with m.If(unused == MESSAGE_BYTES):
                        m.d.sync += self.stray.eq(1)
                    with m.Else():
                        m.d.sync += unused.eq(unused + 1)
                    m.next = "sum"
            with m.State("sum"):  # one full turn of the window past the CRC
                m.d.comb += crc.valid.eq(1)
                m.d.sync += [window.eq(window.rotate_right(8)), turns.eq(turns + 1)]
                with m.If(turns == MESSAGE_BYTES - 1):
                    m.next = "check"
            with m.State("check"):
                m.d.sync += whole.eq(crc.match_detected & (self.request.sync == SYNC) & (unused == MESSAGE_BYTES))
                m.d.sync += ours.eq(self.request.version == VERSION)
                m.next = "announce"
            with m.State("announce"):
                with m.If(whole):
                    m.d.sync += [
                        unused.eq(0),
                        self.read.eq(self.request.kind == Kind.READ.value),  # any version may ask for ours
                        self.write.eq(ours & (self.request.kind == Kind.WRITE.value)),
                        self.sample.eq(ours & (self.request.kind == Kind.SAMPLE.value)),
                        self.flash.eq(ours & (self.request.kind == Kind.FLASH.value)),
                    ]
                m.next = "idle"
        with m.If(self.flush):
            m.d.sync += unused.eq(0)
        return m
