"""A MAC for RMII at 100 Mbit/s in full duplex. Its clock is the interface's 50 MHz."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.frames import SHORTEST_FRAME
from .beats import OctetBeat

_PREAMBLE, _START_OF_FRAME = 0x55, 0xD5
_PREAMBLE_BYTES, _FCS_BYTES, _GAP_BYTES = 7, 4, 12


class RmiiTransmitter(wiring.Component):
    """Adds the preamble, padding, FCS and gap. A frame's bytes must keep up, one in four cycles, or it is cut off."""

    octets: In(stream.Signature(OctetBeat))
    tx_en: Out(1)
    txd: Out(2)
    sent: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        shifter, phase, step = Signal(8), Signal(2), Signal(range(_GAP_BYTES))
        length = Signal(range(SHORTEST_FRAME))  # sticks once the next byte is enough
        long_enough = length == SHORTEST_FRAME - 1
        m.d.comb += self.txd.eq(shifter)
        m.d.sync += [phase.eq(phase + 1), shifter.eq(shifter >> 2)]

        def send(octet: Any) -> None:
            m.d.comb += [crc.data.eq(octet), crc.valid.eq(1), crc.start.eq(length == 0)]
            m.d.sync += [shifter.eq(octet), length.eq(length + ~long_enough), step.eq(0)]

        with m.If(phase == 3):
            m.d.sync += step.eq(step + 1)
            with m.FSM():
                with m.State("idle"), m.If(self.octets.valid):
                    m.d.sync += [self.tx_en.eq(1), shifter.eq(_PREAMBLE), step.eq(1), length.eq(0)]
                    m.next = "preamble"
                with m.State("preamble"):
                    m.d.sync += shifter.eq(_PREAMBLE)
                    with m.If(step == _PREAMBLE_BYTES):
                        m.d.sync += shifter.eq(_START_OF_FRAME)
                        m.next = "data"
                with m.State("data"):
                    m.d.comb += self.octets.ready.eq(1)
                    send(self.octets.payload.octet)
                    with m.If(~self.octets.valid):
                        m.d.sync += [self.tx_en.eq(0), shifter.eq(0)]
                        m.next = "gap"
                    with m.Elif(self.octets.payload.last & long_enough):
                        m.next = "check"
                    with m.Elif(self.octets.payload.last):
                        m.next = "pad"
                with m.State("pad"):
                    send(0)
                    with m.If(long_enough):
                        m.next = "check"
                with m.State("check"):
                    m.d.sync += shifter.eq(crc.crc.word_select(step[:2], 8))
                    with m.If(step == _FCS_BYTES - 1):
                        m.d.sync += step.eq(0)
                        m.d.comb += self.sent.eq(1)
                        m.next = "gap"
                with m.State("gap"):
                    m.d.sync += self.tx_en.eq(0)
                    with m.If(step == _GAP_BYTES - 1):
                        m.next = "idle"
        return m


class RmiiReceiver(wiring.Component):
    """Gives each frame without its FCS, a byte in four cycles. One that is not taken by then spoils the frame."""

    crs_dv: In(1)
    rxd: In(2)
    octets: Out(stream.Signature(OctetBeat))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        carrier, was_carrier, pair = Signal(), Signal(init=1), Signal(2)
        m.d.sync += [carrier.eq(self.crs_dv), was_carrier.eq(carrier), pair.eq(self.rxd)]

        # A byte is known to be neither the FCS nor the last until five more have come.
        held = Signal(8 * (_FCS_BYTES + 1), reset_less=True)
        partial, phase, ended, spoiled = Signal(6), Signal(2), Signal(), Signal()
        length = Signal(range(SHORTEST_FRAME + _FCS_BYTES + 1))
        long_enough, out = length == SHORTEST_FRAME + _FCS_BYTES, self.octets
        m.d.sync += [partial.eq(Cat(partial[2:], pair)), phase.eq(phase + 1)]
        m.d.comb += [crc.data.eq(Cat(partial, pair)), crc.start.eq(crc.valid & (length == 0))]
        with m.If(out.ready):
            m.d.sync += out.valid.eq(0)

        with m.FSM():
            with m.State("busy"), m.If(~carrier & ~was_carrier):
                m.next = "idle"
            with m.State("idle"), m.If(carrier & (pair == 0b01)):
                m.next = "preamble"
            with m.State("preamble"):
                m.d.sync += [phase.eq(0), length.eq(0), ended.eq(0), spoiled.eq(0)]
                with m.If(carrier & (pair == 0b11)):
                    m.next = "data"
                with m.Elif(~carrier | (pair != 0b01)):
                    m.next = "busy"
            with m.State("data"):
                # Near a frame's end CRS_DV is low in the first half of each nibble, and only the second half tells.
                with m.If(phase == 1):
                    m.d.sync += ended.eq(~carrier)
                with m.If(phase == 3):
                    last, overwritten = ended | ~carrier, out.valid & ~out.ready
                    m.d.sync += [
                        out.valid.eq(last | (length > _FCS_BYTES)),
                        out.payload.octet.eq(held[:8]),
                        out.payload.last.eq(last),
                        out.payload.error.eq(spoiled | overwritten | ~crc.match_detected | ~long_enough),
                        spoiled.eq(spoiled | overwritten),
                        held.eq(Cat(held[8:], crc.data)),
                        length.eq(length + ~long_enough),
                    ]
                    m.d.comb += crc.valid.eq(1)
                    with m.If(last):
                        m.next = "busy"
        return m
