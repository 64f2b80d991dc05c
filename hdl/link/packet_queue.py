"""Holds frames until the line is free."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import CRC_BYTES, Kind, frame_bytes
from .queue import Queue
from .transmitter import PacketBeat

_SHORTEST = frame_bytes(Kind.CURRENTS, 1) - CRC_BYTES + 1  # entries, with the end mark


class PacketQueue(wiring.Component):
    """Offers a packet only once it is whole, so that a slow program never holds the line against a reply.

    `room` says that a packet of `longest` bytes fits.
    """

    def __init__(self, depth: int, longest: int) -> None:
        self._depth, self._longest = depth, longest
        super().__init__(
            {
                "beat": In(PacketBeat),
                "push": In(1),
                "room": Out(1),
                "half_empty": Out(1),
                "packets": Out(stream.Signature(PacketBeat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.queue = queue = Queue(PacketBeat, self._depth)
        whole = Signal(range(self._depth // _SHORTEST + 2))  # packets in the queue, or on their way out of it
        any_whole, sent = Signal(), Signal()

        m.d.comb += [queue.entry.eq(self.beat), queue.push.eq(self.push)]
        m.d.comb += [
            self.packets.payload.eq(queue.oldest.payload),
            queue.oldest.ready.eq(self.packets.ready & any_whole),
        ]
        m.d.comb += self.packets.valid.eq(queue.oldest.valid & any_whole)
        # `longest` includes the CRC, which is not queued: that covers the end mark and this register's lag.
        m.d.sync += self.room.eq(queue.level <= self._depth - self._longest)
        m.d.sync += self.half_empty.eq(queue.level < self._depth // 2)
        # The count is right again by the time that the queue offers its next byte.
        m.d.sync += sent.eq(self.packets.valid & self.packets.ready & self.packets.payload.end)
        m.d.sync += [whole.eq(whole + (self.push & self.beat.end) - sent), any_whole.eq(whole != 0)]
        return m
