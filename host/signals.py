"""The ways in which a command is asked to stop: Ctrl-C, `kill`, and a terminal that closes."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

_KILLS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def _handled(numbers: Iterable[int], handler: Any) -> Iterator[None]:
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if allowed}
    try:
        yield
    finally:
        for number, usual in before.items():
            signal.signal(number, usual)


def kills_as_ctrl_c() -> AbstractContextManager[None]:
    """So that they unwind too, and leave no half-written file, worker or unsaved capture. `nohup` is respected."""
    heeded = [number for number in _KILLS if signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(number: int, frame: object) -> None:
        for each in heeded:  # they often come in pairs, and a second would cut the unwinding short
            signal.signal(each, lambda *_: None)
        raise KeyboardInterrupt

    return _handled(heeded, interrupt)


def ignoring_ctrl_c() -> AbstractContextManager[None]:
    """A process that is started meanwhile ignores it for good."""
    return _handled([signal.SIGINT], signal.SIG_IGN)
