"""Steps that Ctrl-C and `kill` must not cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal that comes within the block takes effect after it."""
    came: list[int] = []
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, lambda number, _: came.append(number)) for number in _STOPS if allowed}
    try:
        yield
    finally:
        for number, usual in before.items():
            signal.signal(number, usual)
    if came:
        signal.raise_signal(came[0])
