"""A simulated board behind a pseudo-terminal, which programs open as they would a serial port."""

import contextlib
import os
import threading
from types import TracebackType
from typing import Self

from ...spec.errors import Refusal
from .simulated import SimulatedBoard

_SLICE_CYCLES = 8000
_BACKLOG_BYTES = 512  # past this the host's writes wait, as they do for a real port


class Terminal:
    """Runs the board in a thread for the length of a `with` block. Leaving it is like pulling the cable."""

    def __init__(self, board: SimulatedBoard) -> None:
        if not hasattr(os, "openpty"):
            raise Refusal("a simulated board needs pseudo-terminals, which this system lacks; on Windows use WSL")
        import tty

        self.board = board
        # Our own handle on the host's end keeps the terminal alive between hosts.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.port = os.ttyname(self._host_end)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stop.set()
        self._thread.join()
        os.close(self._board_end)
        os.close(self._host_end)

    def _serve(self) -> None:
        board = self.board
        while not self._stop.is_set():
            if board.backlog < _BACKLOG_BYTES:
                with contextlib.suppress(BlockingIOError):
                    board.send(os.read(self._board_end, _BACKLOG_BYTES))
            board.run(_SLICE_CYCLES / board.capabilities.clock_hz)
            board.events()
            # What nobody reads in time is lost, as it is in a USB serial chip.
            with contextlib.suppress(BlockingIOError):
                os.write(self._board_end, board.receive())
