"""Requests, replies and frames over an open port."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from ...spec.errors import Refusal
from ...spec.link.packets import VERSION, Decoder, Frame, Kind, Message
from ...spec.link.registers import ADDRESS, LONGEST_READ

_ASK_AGAIN_SECONDS = 0.3
_FIRST_ANSWER_SECONDS = 3.0
PATIENCE_SECONDS = 15.0  # a simulated board on a busy computer is very slow


class Disconnected(Refusal):
    """The cable was pulled, or the board stopped answering."""


class Link:
    """`port` is a pyserial port with a short read timeout. `clock` gives seconds, for the link's own timeouts."""

    def __init__(self, port: Any, clock: Callable[[], float] = time.monotonic) -> None:
        self.name, self.clock = port.name, clock
        self._port = port
        self._decoder = Decoder()
        self._sequence = time.monotonic_ns() >> 20  # so that an answer to the host before us is not taken for ours
        self._patience = _FIRST_ANSWER_SECONDS
        self._frames: list[Frame] = []

    def send(self, kind: Kind, requests: Iterable[tuple[int, int]]) -> None:
        """Send (address, data) pairs that get no reply."""
        self._write(b"".join(Message(kind, self._next_sequence(), *request).encode() for request in requests))

    def read(self, address: int, count: int = 1) -> list[int]:
        starts = range(address, address + count, LONGEST_READ)
        return [word for start in starts for word in self._read_run(start, min(LONGEST_READ, address + count - start))]

    def register(self, name: str) -> int:
        return self.read(ADDRESS[name])[0]

    def frames(self) -> list[Frame]:
        """Those that have come since the last call, after a short wait if there are none."""
        if not self._frames:
            self._receive()
        frames, self._frames = self._frames, []
        return frames

    def forget_frames(self) -> None:
        self._frames = []

    def _read_run(self, address: int, count: int) -> list[int]:
        sequence = self._next_sequence()
        words: dict[int, int] = {}
        heard = self.clock()
        ask_at = heard
        while missing := [at for at in range(address, address + count) if at not in words]:
            if self.clock() >= ask_at:
                self._write(Message(Kind.READ, sequence, missing[0], missing[-1] - missing[0]).encode())
                ask_at = self.clock() + _ASK_AGAIN_SECONDS
            for reply in self._receive():
                if reply.version != VERSION:
                    raise Refusal(
                        f"{self.name}: the board speaks version {reply.version} of the link, and this ctsat "
                        f"version {VERSION}: build and load its bitstream again"
                    )
                if reply.sequence == sequence and reply.address in missing:
                    words[reply.address] = reply.data
                    heard, self._patience = self.clock(), PATIENCE_SECONDS
                    ask_at = heard + _ASK_AGAIN_SECONDS
            # Only a question asked after the deadline may fail: this process may itself have been stopped.
            if self.clock() >= ask_at > heard + self._patience:
                raise Disconnected(f"{self.name}: no ctsat board answers; is it powered, with its bitstream loaded?")
        return [words[at] for at in range(address, address + count)]

    def _next_sequence(self) -> int:
        self._sequence = (self._sequence + 1) % 256
        return self._sequence

    def _receive(self) -> list[Message]:
        try:
            packets = self._decoder.feed(self._port.read(max(self._port.in_waiting, 1)))
        except OSError:
            raise self._unplugged() from None
        self._frames += (packet for packet in packets if isinstance(packet, Frame))
        return [packet for packet in packets if isinstance(packet, Message)]

    def _write(self, octets: bytes) -> None:
        try:
            self._port.write(octets)
        except OSError:
            raise self._unplugged() from None

    def _unplugged(self) -> Disconnected:
        return Disconnected(f"{self.name}: the connection was lost; was the cable pulled?")
