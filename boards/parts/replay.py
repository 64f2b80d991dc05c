"""The host as a source of samples."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring

from ...hdl.link.replay import Replay
from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ..part import Part


class HostSamples(Part):
    sources = ("host",)
    real_time = False

    def __init__(self, board: Capabilities, built_in: Image) -> None:
        super().__init__("source")
        self._replay = Replay()
        self.status = {"replay_position": self._replay.position}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.replay = replay = self._replay
        wiring.connect(m, replay.frames, wiring.flipped(self.source.frames))
        wiring.connect(m, replay.samples, wiring.flipped(self.source.samples))
        m.d.comb += [
            replay.request.eq(self.taps.request),
            replay.sample.eq(self.taps.sample),
            replay.last_channel.eq(self.taps.last_channel),
            replay.restart.eq(self.taps.restart),
        ]
        return m


PART = HostSamples
