"""Plays a signal or frames into a simulated board, and collects what leaves its Ethernet pins."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...spec.ethernet import sampled_values
from ...spec.ethernet.layout import TIMEOUT_SECONDS
from ...spec.ethernet.plan import plan
from ...spec.link.capabilities import Capabilities
from ...spec.link.setup import Setup
from ..board.simulated import Probe, SimulatedBoard
from .phy import Departure, with_fcs

_SLICE_SECONDS = 20e-6
_LONGEST_START_SECONDS = 0.3  # a full slot of the flash
_SPARE_SAMPLES = 2  # while the last frames leave


class Traffic:
    """Powers a board up with `setup` and no host. By default that is in its flash.

    Times are in seconds from one sample period after the board has started: a merging unit's first sampling instant.
    """

    def __init__(self, capabilities: Capabilities, setup: Setup, board: SimulatedBoard | None = None) -> None:
        self.board = board or SimulatedBoard.with_saved(capabilities, setup)
        assert setup.ethernet is not None
        assert self.board.phy is not None
        self.plan, self.phy = plan(setup.ethernet, setup.wired), self.board.phy
        self.delay, self._period = setup.image(capabilities).delay, 1 / self.plan.profile.rate
        self._origin = self._start() + self._period

    def _start(self) -> float:
        while self.board.seconds < _LONGEST_START_SECONDS:
            self.board.run(_SLICE_SECONDS)
            events = self.board.events()
            for time in events["time"][events["probes"] & Probe.RESTARTED != 0]:
                return float(time) / 1e9
        raise RuntimeError("the simulated board did not start")

    @property
    def now(self) -> float:
        return self.board.seconds - self._origin

    def until(self, seconds: float) -> Iterator[Departure]:
        while self.now < seconds:
            self.board.run(_SLICE_SECONDS)
            self.board.events()
            for each in self.phy.receive():
                yield replace(each, start=each.start - self._origin, end=each.end - self._origin)

    def arrivals(self) -> list[float]:
        """When each frame sent to the board ended."""
        return [time - self._origin for time in self.phy.arrivals()]

    def merged(self, signal: NDArray[np.float64]) -> Iterator[Departure]:
        """The frames that carry `signal`, in fractions of each input's full scale, and the GOOSE between them."""
        held = np.pad(signal, ((0, self.delay + _SPARE_SAMPLES), (0, 0)), "edge")
        self.board.play(held, self.plan.profile.rate)
        due = len(signal) // self.plan.profile.asdus * len(self.plan.streams)
        for departure in self.until(len(held) * self._period):
            yield departure
            due -= sampled_values.decode(departure.frame) is not None
            if due <= 0:
                return

    def republished(self, frames: Iterable[tuple[float, bytes]]) -> Iterator[Departure]:
        """What is sent while the frames arrive, each at its time, and until the samples still in hand have followed."""
        for seconds, frame in frames:
            yield from self.until(seconds - 2 * _SLICE_SECONDS)
            self.phy.send(seconds + self._origin, with_fcs(frame))
        while self.phy.backlog:
            yield from self.until(self.now + _SLICE_SECONDS)
        # Those that wait for their look-ahead leave only once the board has found that the stream has stopped.
        yield from self.until(self.now + (TIMEOUT_SECONDS + self.delay * self._period if self.delay else 1e-3))
