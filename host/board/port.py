"""Finding and opening a board's serial port."""

import errno
import os

import serial
from serial.tools import list_ports

from ...spec.errors import Refusal
from ...spec.link.packets import BAUD
from .link import Link

_FTDI = 0x0403
_FT231X, _FT2232H = 0x6015, 0x6010  # of the ULX3S and of the iCEBreaker
_LISTENS = 100
_READ_SECONDS = 0.02
_WRITE_SECONDS = 30.0


def find_port() -> str:
    """$CTSAT_PORT, or else the one board that is plugged in."""
    if named := os.environ.get("CTSAT_PORT"):
        return named
    ports = [port for port in list_ports.comports() if port.vid == _FTDI]
    boards: dict[str, list[str]] = {}
    for port in ports:
        if any(name in (port.product or "").lower() for name in ("ulx3s", "icebreaker")):
            boards.setdefault(port.serial_number or port.device, []).append(port.device)
    # Of an iCEBreaker's two ports, the first is its programmer.
    found = [max(devices, key=lambda device: (len(device), device)) for devices in boards.values()]
    # Windows gives no product name, and other things have the same chips. It marks a programmer's port with an A.
    nameless = (port for port in ports if not port.product and port.pid in (_FT231X, _FT2232H))
    serial_ports = (port for port in nameless if port.pid != _FT2232H or not (port.serial_number or "").endswith("A"))
    found += [port.device for port in serial_ports if _answers(port.device)]
    if not found:
        raise Refusal("no board was found; name its serial port with --port, or start `ctsat board simulate`")
    if len(found) > 1:
        raise Refusal(f"there are boards on {' and '.join(sorted(found))}; choose one with --port")
    return found[0]


def _answers(name: str) -> bool:
    """A board that streams is known without a word from us. Only a port that shows no frame is sent a READ."""
    try:
        with open_port(name) as port:
            link = Link(port)
            if not any(link.frames() for _ in range(_LISTENS)):
                link.register("image_version")
    except Refusal:
        return False
    return True


def open_port(name: str) -> serial.Serial:
    try:
        port = serial.Serial(name, BAUD, timeout=_READ_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True)
    except (OSError, ValueError) as error:
        causes = {
            errno.ENOENT: "there is no such port; is the board plugged in?",
            errno.EACCES: "you may not open this port (on Linux, join the dialout group)",
            errno.EAGAIN: "another program is using this port",
            errno.EBUSY: "another program is using this port",
        }
        cause = causes.get(getattr(error, "errno", None) or 0, f"cannot be used as a serial port ({error})")
        raise Refusal(f"{name}: {cause}") from None
    if hasattr(port, "set_buffer_size"):  # Windows keeps only 4 kB unless asked
        port.set_buffer_size(rx_size=1 << 20)
    return port
