"""A capture of the default stream from a modelled USB serial port, by a host that is stopped now and then.

    python tests/support/modelled_port.py SECONDS [PATIENCE]

The port delivers in real time, and loses whatever the host leaves unread for longer than its slack.
"""

import fcntl
import os
import signal
import struct
import subprocess
import sys
import tempfile
import termios
import time
import tty
import zlib
from pathlib import Path

from ctsat.boards.board import find
from ctsat.spec.link.packets import MESSAGE_BYTES, Kind, Message, frame_bytes
from ctsat.spec.link.setup import Setup
from ctsat.spec.settings import Settings

RATE, FRAME = 4800, frame_bytes(Kind.CURRENTS, 8)
TERMINAL_BYTES = 4000  # of Linux's 4096, after which it stops asking the driver for more
USB_BYTES = 3 * 512  # two transfers, and the FT231X's own buffer
CTSAT = [sys.executable, "-c", "import sys; from ctsat.host.cli import main; sys.exit(main())"]


def registers():
    board = find("ulx3s").capabilities
    return (
        dict(Setup(Settings(RATE, method="none", detector="moment"), 8, "ad7606").image(board).outer_writes)
        | board.words()
    )


def frame(sequence):
    """The first channel measures its sequence number."""
    body = b"\xc5\x19\xff\x00" + sequence.to_bytes(3, "little") + (sequence % 100_000).to_bytes(FRAME - 11, "little")
    return body + zlib.crc32(body).to_bytes(4, "little")


def replies(requests, words):
    for at in range(0, len(requests), MESSAGE_BYTES):
        sequence, first, further = struct.unpack_from("<BHI", requests, at + 2)
        for address in range(first, first + further + 1):
            yield Message(Kind.REPLY, sequence, address, words.get(address, 0)).encode()


def capture(out, seconds, patience=0.0, kill_after=None):
    """Returns what the host printed, and its resident kB at each pause.

    While the port is full, the board's time stands still for up to `patience` seconds, and so does a pause.
    """
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    os.set_blocking(board_end, False)
    command = [*CTSAT, "board", "capture", "--port", os.ttyname(host_end), "--out", out, "--seconds", str(seconds)]
    words, held, sent, memory, stopped = registers(), b"", 0, [], False
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as host:
        now, last = 0.0, time.monotonic()
        had_room = last
        while host.poll() is None:
            time.sleep(0.002)
            elapsed, last = min(time.monotonic() - last, 0.004), time.monotonic()  # our lateness is not the host's
            had_room = had_room if held else last
            if not held or last - had_room >= patience:
                now += elapsed
            held += b"".join(map(frame, range(sent, sent := int(now * RATE))))
            if fcntl.ioctl(board_end, termios.FIONREAD, bytes(4)) != bytes(4):
                held = b"".join(replies(os.read(board_end, 100 * MESSAGE_BYTES), words)) + held
            unread = int.from_bytes(fcntl.ioctl(host_end, termios.FIONREAD, bytes(4)), sys.byteorder)
            held = held[os.write(board_end, held[: max(TERMINAL_BYTES - unread, 0)]) :][:USB_BYTES]
            if stopped != (now % 3 > 2.5 and Path(out).exists()):
                stopped = not stopped
                host.send_signal(signal.SIGSTOP if stopped else signal.SIGCONT)
                if stopped:
                    memory.append(int(Path(f"/proc/{host.pid}/statm").read_text().split()[1]) * 4)
            if kill_after and len(memory) >= kill_after:
                host.kill()
        said = host.stdout.read()
    os.close(board_end)
    os.close(host_end)
    return said, memory


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        said, memory = capture(f"{folder}/capture.cfg", *map(float, sys.argv[1:]))
    print(f"{said}{len(memory)} pauses of 0.5 s; resident kB at the 5th and the last: {memory[4]}, {memory[-1]}")
