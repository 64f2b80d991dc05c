"""Sends replies and frames, each with its CRC."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc import catalog
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import CRC_BYTES
from .uart import UartTransmitter

# A packet is its bytes, then one beat with `end` and no byte.
PacketBeat = data.StructLayout({"octet": 8, "end": 1})


class Transmitter(wiring.Component):
    """A waiting reply goes before a waiting frame."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        packets = In(stream.Signature(PacketBeat))
        super().__init__({"replies": packets, "frames": packets, "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.uart = uart = UartTransmitter(self._divisor)
        m.submodules.crc = crc = catalog.CRC32_ISO_HDLC(data_width=1).create()  # a byte on the line leaves time for it
        replying = Signal()
        beat = Signal(PacketBeat)
        bit, crc_byte = Signal(range(8)), Signal(range(CRC_BYTES))

        m.d.comb += [self.tx.eq(uart.tx), uart.octets.payload.eq(beat.octet)]
        m.d.sync += [crc.valid.eq(0), crc.start.eq(0)]
        with m.FSM():
            with m.State("choose"):
                m.d.sync += [crc.start.eq(1), crc_byte.eq(0), replying.eq(self.replies.valid)]
                with m.If(self.replies.valid | self.frames.valid):
                    m.next = "take"
            with m.State("take"):
                m.d.comb += [self.replies.ready.eq(replying), self.frames.ready.eq(~replying)]
                m.d.sync += beat.eq(Mux(replying, self.replies.payload, self.frames.payload))
                with m.If(Mux(replying, self.replies.valid, self.frames.valid)):
                    m.next = "sum"
            with m.State("sum"):  # the byte turns once past the CRC; after the end, the CRC's own bits take its place
                entering = Mux(beat.end, crc.crc.bit_select(Cat(bit, crc_byte), 1), beat.octet[0])
                m.d.sync += [crc.data.eq(beat.octet[0]), crc.valid.eq(~beat.end)]
                m.d.sync += [beat.octet.eq(Cat(beat.octet[1:], entering)), bit.eq(bit + 1)]
                with m.If(bit == 7):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += uart.octets.valid.eq(1)
                with m.If(uart.octets.ready & ~beat.end):
                    m.next = "take"
                with m.Elif(uart.octets.ready):
                    m.d.sync += crc_byte.eq(crc_byte + 1)
                    m.next = "sum"
                    with m.If(crc_byte == CRC_BYTES - 1):
                        m.next = "choose"
        return m
