"""Walks the tags of each frame, and stores the samples of the one stream that is wanted."""

import enum
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.frames import LONGEST_PAYLOAD, VLAN_TYPE
from ...spec.ethernet.layout import COUNT_AT, DATA_BYTES, FRAME_EVENTS, MATCH_AT, RECORD_BYTES, SUBSCRIBER, SYNCH_AT
from ...spec.ethernet.sampled_values import ETHER_TYPE, FIELD_BYTES, Field, Tag
from .beats import OctetBeat, events

RECORDS = 16
RecordNumber = range(2 * RECORDS)  # it wraps, and has a bit more than an address so that full differs from empty
RecordWrite = data.StructLayout({"offset": range(RECORD_BYTES), "record": range(RECORDS), "octet": 8, "enable": 1})

_POSITION = range(2048)
_SIZES = {**FIELD_BYTES, Field.DATA: DATA_BYTES}
_STORED_AT = {Field.DATA: 0, Field.COUNT: COUNT_AT, Field.SYNCH: SYNCH_AT}
_MATCHED_AT = {Field.SV_ID: MATCH_AT["sv_id"], Field.REVISION: MATCH_AT["revision"]}


class _Inside(enum.IntEnum):
    PAYLOAD = 0
    PDU = 1
    SEQUENCE = 2
    ASDU = 3


class Parser(wiring.Component):
    """Fills records from `head` on, and moves `head` past them only when the whole frame has proved good.

    It takes a byte in each cycle, and pauses for at most four where elements begin and end.
    """

    octets: In(stream.Signature(OctetBeat))
    sv_id_bytes: In(SUBSCRIBER.settings["sv_id_bytes"])
    match_address: Out(range(SUBSCRIBER.depth))
    match: In(SUBSCRIBER.width)  # one cycle later
    write: Out(RecordWrite)
    head: Out(RecordNumber)
    tail: In(RecordNumber)
    events: Out(events(FRAME_EVENTS))

    def __init__(self) -> None:
        super().__init__()
        self._octet, self._previous = self.octets.payload.octet, Signal(8, name="previous")
        self._at = Signal(_POSITION, name="at")  # bytes taken, from the frame's start and then from the APPID
        self._ends = Array(Signal(_POSITION, name=f"end_of_{each.name.lower()}") for each in _Inside)
        self._inside = Signal(2, name="inside")
        self._asdus = Signal(RecordNumber, name="asdus")
        self._frame = Signal(events(("ended", "error", "sampled", "foreign", "full", "whole")), name="frame")
        self._comparing = Signal(name="comparing")

    def elaborate(self, platform: Any) -> Module:
        m, frame, beat = Module(), self._frame, self.octets.payload
        m.d.sync += [self._comparing.eq(0), self.events.eq(0), self.write.enable.eq(0)]
        with m.If(self._comparing & self.match[8] & (self.match[:8] != self._previous)):
            m.d.sync += frame.foreign.eq(1)
        with m.If(self.octets.valid & self.octets.ready):
            m.d.sync += [self._previous.eq(self._octet), self._at.eq(self._at + 1)]
            m.d.sync += [frame.ended.eq(beat.last), frame.error.eq(beat.error)]
        with m.FSM():
            self._header(m)
            self._elements(m)
            with m.State("drain"), self._next_octet(m):
                pass
            with m.State("judge"):
                m.d.sync += [frame.eq(0), self._at.eq(0), self._asdus.eq(0), self._inside.eq(_Inside.PAYLOAD)]
                with m.If(frame.error):
                    m.d.sync += self.events.damaged.eq(1)
                with m.Elif(frame.foreign | ~frame.sampled):
                    m.d.sync += self.events.foreign.eq(1)
                with m.Elif(~frame.whole):
                    m.d.sync += self.events.malformed.eq(1)
                with m.Elif(frame.full):
                    m.d.sync += self.events.overflowed.eq(1)
                with m.Else():
                    m.d.sync += self.head.eq(self.head + self._asdus)
                m.next = "addresses"
        return m

    @contextmanager
    def _next_octet(self, m: Module) -> Iterator[None]:
        """What follows happens as a byte is taken. If the frame has no more, it is judged as it stands."""
        m.d.comb += self.octets.ready.eq(~self._frame.ended)
        with m.If(self._frame.ended):
            m.next = "judge"
        with m.Elif(self.octets.valid):
            yield

    def _compare(self, m: Module, address: Any) -> None:
        m.d.comb += self.match_address.eq(address)
        m.d.sync += self._comparing.eq(1)

    def _header(self, m: Module) -> None:
        at, frame, word = self._at, self._frame, Cat(self._octet, self._previous)
        with m.State("addresses"), self._next_octet(m):
            with m.If(at < 6):
                self._compare(m, MATCH_AT["destination"] | at[:3])
            with m.If((at == 13) & (word != VLAN_TYPE) | (at == 17)):
                m.d.sync += [at.eq(0), frame.sampled.eq(word == ETHER_TYPE)]
                m.next = "application"
        with m.State("application"), self._next_octet(m):
            with m.If(~frame.sampled):
                m.next = "drain"
            with m.Elif(at < 2):
                self._compare(m, MATCH_AT["appid"] | at[0])
            with m.Elif(at == 3):
                m.d.sync += self._ends[_Inside.PAYLOAD].eq(word)
                with m.If(word > LONGEST_PAYLOAD):
                    m.next = "drain"
            with m.Elif((at == 4) & self._octet[7]):  # simulated
                m.d.sync += frame.foreign.eq(1)
            with m.Elif(at == 7):
                m.next = "tag"

    def _elements(self, m: Module) -> None:
        at, octet, inside, frame = self._at, self._octet, self._inside, self._frame
        tag, size, offset = Signal(8), Signal(16), Signal(range(DATA_BYTES))
        stated = Signal(8)  # noASDU
        in_pdu = Signal(events(each.name for each in (Tag.ASDU_COUNT, Tag.ASDUS)))  # the fields met so far
        in_asdu = Signal(events(Field(each).name for each in _SIZES))
        end, record = at + size, self.head + self._asdus

        def require(condition: Any) -> None:
            with m.If(~condition):
                m.next = "drain"

        def enter() -> None:
            m.d.sync += [self._ends[inside + 1].eq(end), inside.eq(inside + 1)]
            m.next = "close"

        def once(seen: Any) -> None:
            m.d.sync += seen.eq(1)
            require(~seen)

        with m.State("tag"), self._next_octet(m):
            m.d.sync += [tag.eq(octet), size.eq(0), offset.eq(0)]
            m.next = "length"
            require(octet[:5] != 0x1F)
        with m.State("length"), self._next_octet(m):
            with m.If(~octet[7]):
                m.d.sync += size.eq(octet)
                m.next = "open"
            with m.Elif(octet == 0x81):
                m.next = "low length"
            with m.Else():
                m.next = "high length"
                require(octet == 0x82)
        with m.State("high length"), self._next_octet(m):
            m.d.sync += size[8:].eq(octet)
            m.next = "low length"
        with m.State("low length"), self._next_octet(m):
            m.d.sync += size[:8].eq(octet)
            m.next = "open"

        with m.State("open"):
            m.next = "content"
            with m.If(size == 0):
                m.next = "close"
            with m.If(inside == _Inside.PAYLOAD):
                m.d.sync += in_pdu.eq(0)
                enter()
                require(tag == Tag.PDU)
            with m.Elif((inside == _Inside.PDU) & (tag == Tag.ASDU_COUNT)):
                once(in_pdu.ASDU_COUNT)
                require(size == 1)
            with m.Elif((inside == _Inside.PDU) & (tag == Tag.ASDUS)):
                enter()
                once(in_pdu.ASDUS)
            with m.Elif(inside == _Inside.SEQUENCE):
                m.d.sync += [in_asdu.eq(0), frame.full.eq(frame.full | (record - self.tail)[len(self.tail) - 1])]
                enter()
                require(tag == Tag.ASDU)
            with m.Elif(inside == _Inside.ASDU):
                for field, wanted in _SIZES.items():
                    with m.If(tag == field):
                        once(in_asdu[Field(field).name])
                        if wanted:
                            require(size == wanted)
                with m.If((tag == Field.SV_ID) & (size != self.sv_id_bytes)):
                    m.d.sync += frame.foreign.eq(1)
            require(end <= self._ends[inside])

        with m.State("content"), self._next_octet(m):
            m.d.sync += [size.eq(size - 1), offset.eq(offset + 1)]
            m.d.sync += [self.write.octet.eq(octet), self.write.record.eq(record)]
            with m.If((inside == _Inside.PDU) & (tag == Tag.ASDU_COUNT)):
                m.d.sync += stated.eq(octet)
            for field, first in _STORED_AT.items():
                with m.If((inside == _Inside.ASDU) & (tag == field)):
                    m.d.sync += [self.write.offset.eq(first | offset), self.write.enable.eq(~frame.full)]
            for field, first in _MATCHED_AT.items():
                with m.If((inside == _Inside.ASDU) & (tag == field)):
                    self._compare(m, first | offset)
            with m.If(size == 1):
                m.next = "close"

        with m.State("close"):
            with m.If(at != self._ends[inside]):
                m.next = "tag"
            with m.Elif(inside == _Inside.PDU):
                m.d.sync += frame.whole.eq(in_pdu.as_value().all() & (stated == self._asdus) & (stated != 0))
                m.next = "trailer"
            with m.Else():
                m.d.sync += [inside.eq(inside - 1), self._asdus.eq(self._asdus + (inside == _Inside.ASDU))]
                require(Mux(inside == _Inside.ASDU, in_asdu.as_value().all(), 1)[0])
        with m.State("trailer"):  # whatever else the header's length promised must be there
            with m.If(at == self._ends[_Inside.PAYLOAD]):
                m.next = "drain"
            with m.Else():
                with self._next_octet(m):
                    pass
                with m.If(frame.ended):
                    m.d.sync += frame.whole.eq(0)
