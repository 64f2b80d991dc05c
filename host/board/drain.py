"""A serial port that is read by a process of its own.

A board never waits, and the system holds only some 20 ms of its stream. A thread would not do: the garbage collector
stops every thread of a process.
"""

import gc
import os
import queue
import struct
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any, Self

from ...spec.errors import Refusal
from .port import open_port

_LENGTH = struct.Struct("<I")  # before each message from the process
_READ_BYTES = 2048
_MOST_READS = 32768  # that are held for the host: over three minutes of a full line
_READS_IN_A_MESSAGE = 32
_NEW_PROCESS_GROUP = 0x200  # on Windows


class DrainedPort:
    """As much of a pyserial port as `Link` uses. A read returns within that port's timeout, and ignores `size`."""

    in_waiting = 0

    def __init__(self, name: str) -> None:
        self.name = name
        # In a session of its own, so that Ctrl-C and Ctrl-Z leave it running. It ends when its input does.
        apart: Any = {"creationflags": _NEW_PROCESS_GROUP} if os.name == "nt" else {"start_new_session": True}
        command = [sys.executable, "-P", "-m", __name__, name]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin, self._process.stdout
        try:
            if cause := self.read(0):
                raise Refusal(cause.decode())
        except BaseException:
            self.close()
            raise

    def read(self, size: int) -> bytes:
        head = self._from.read(_LENGTH.size)
        if len(head) < _LENGTH.size:
            raise OSError(f"{self.name}: the port has closed")
        return self._from.read(*_LENGTH.unpack(head))

    def write(self, octets: bytes) -> None:
        self._to.write(octets)
        self._to.flush()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._from.close()
        with suppress(OSError):
            self._to.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *ending: object) -> None:
        self.close()


def _send(host: IO[bytes], octets: bytes) -> None:
    host.write(_LENGTH.pack(len(octets)) + octets)
    host.flush()


def _read_port(port: Any, reads: "queue.Queue[bytes | None]") -> None:
    """Never waits for the host. What finds no room is lost, and the host sees a gap."""
    with suppress(OSError):
        while True:
            with suppress(queue.Full):
                reads.put_nowait(port.read(_READ_BYTES))
    reads.put(None)


def _write_port(port: Any) -> None:
    with suppress(OSError):
        while octets := os.read(sys.stdin.fileno(), _READ_BYTES):
            port.write(octets)
    os._exit(0)


def _serve(name: str, host: IO[bytes]) -> None:
    """The first message is empty, or says why the port did not open."""
    try:
        port = open_port(name)
    except Refusal as cause:
        _send(host, str(cause).encode(errors="replace"))
        return
    _send(host, b"")
    gc.disable()
    reads: queue.Queue[bytes | None] = queue.Queue(_MOST_READS)
    threading.Thread(target=_read_port, args=(port, reads), daemon=True).start()
    threading.Thread(target=_write_port, args=(port,), daemon=True).start()
    while True:
        batch = [reads.get(), *(reads.get() for _ in range(min(reads.qsize(), _READS_IN_A_MESSAGE)))]
        _send(host, b"".join(filter(None, batch)))
        if None in batch:
            return


if __name__ == "__main__":
    with suppress(OSError):
        _serve(sys.argv[1], sys.stdout.buffer)
    os._exit(0)  # the threads are still waiting
