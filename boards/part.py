"""The interface between a board's top level and the parts that plug into it. All of it is in the `sync` domain."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..hdl.adc.acquisition import FrameBeat
from ..hdl.beats import CHANNEL, ResultBeat, SampleBeat, WriteBeat
from ..hdl.flash.store import PLAYBACK
from ..hdl.link.configuration import LiveSettings
from ..hdl.link.receiver import MessageLayout


def _tap(shape: Any) -> Any:
    return stream.Signature(shape, always_ready=True)


# While `paces` is high the ADC samples at each pulse of `tick`, and not by its own clock. While `all_inputs` is high
# it also calibrates the inputs above the core's last channel.
Pacing = data.StructLayout({"paces": 1, "tick": 1, "all_inputs": 1})

# What every part sees. No part can stall any of it.
TAPS = wiring.Signature(
    {
        "live": Out(LiveSettings),
        "last_channel": Out(CHANNEL),  # follows `restart` by one cycle
        "writes": Out(
            _tap(WriteBeat)
        ),  # each write that the core takes, BEGIN to APPLY; its payload comes a cycle early
        "applied": Out(1),  # pulses: the writes since BEGIN take effect
        "restart": Out(1),  # pulses one cycle after `applied`, between frames; high while any part is `starting`
        "request": Out(MessageLayout),  # from the host
        "sample": Out(1),  # pulses: `request` is a SAMPLE
        "flash": Out(1),  # the same for a FLASH message
        "frames": Out(_tap(FrameBeat)),  # each frame as it starts, from any source
        "results": Out(_tap(ResultBeat)),
        "inputs": Out(_tap(SampleBeat)),
        "pacing": Out(Pacing),
    }
)

# The roles that a part may take, each under this name.
ROLES = {
    # Offers a frame, and once that is taken the samples of channels 0 to `last_channel`. `trouble` pulses to lower
    # the `healthy` pin. Frames are taken only while `live.source` is one of the part's `sources`.
    "source": wiring.Signature(
        {
            "frames": Out(stream.Signature(FrameBeat)),
            "samples": Out(stream.Signature(SampleBeat)),
            "trouble": Out(1),
        }
    ),
    "inputs": _tap(SampleBeat),  # the ADC's calibrated samples, as they are taken
    "pacing": Pacing,
    "starting": 1,  # high from power-up until sampling may begin
    "playback": PLAYBACK,  # of stored requests
}


class Part(wiring.Component):
    """Has `taps`, a port for each of its `roles`, and one for each group of `pins`, which the top level brings out.

    `status` maps the name of a status register to its value, and `counted` to a pulse that it counts.
    """

    sources: tuple[str, ...] = ()  # the values of `source` for which its samples are the core's
    real_time = True  # False: its frames wait for the serial line, and the `healthy` pin stays low

    def __init__(self, *roles: str, pins: Mapping[str, wiring.Signature] | None = None) -> None:
        self.roles, self.pins = roles, dict(pins or {})
        self.status: dict[str, Any] = {}
        self.counted: dict[str, Any] = {}
        members = {role: ROLES[role] for role in roles} | self.pins
        super().__init__({"taps": In(TAPS), **{name: Out(member) for name, member in members.items()}})

    def pads(self, m: Module, platform: Any, top: Any) -> None:
        """In a build, add what `Board.pins` cannot say: resources, clock domains and pads that go both ways."""
