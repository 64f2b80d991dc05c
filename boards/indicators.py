"""The flag pins and the lamps."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..hdl.beats import ResultBeat
from ..spec.formats import Status

# In frames. Longer than any look-ahead plus a cycle, so a failed conversion has left the results when it ends.
_UNHEALTHY_FRAMES = 255
_LAMP_FRAMES = 1023
_HEARTBEAT_BIT = 11


class Indicators(wiring.Component):
    """Time is counted in frames, so the heartbeat stops if sampling or the core does."""

    def __init__(self, channels: int) -> None:
        super().__init__(
            {
                "results": In(stream.Signature(ResultBeat, always_ready=True)),
                "trouble": In(1),
                "sampling": In(1),  # from an ADC, not from the host
                "restart": In(1),
                "flags": Out(channels),
                "healthy": Out(1),
                "alive": Out(1),  # changes with every frame while `healthy`, and is otherwise low
                "saturation": Out(1),
                "heartbeat": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        result = self.results.payload
        taken, channel, status = Signal(), Signal.like(result.channel), Signal.like(result.status)
        m.d.sync += [taken.eq(self.results.valid), channel.eq(result.channel), status.eq(result.status)]

        frame, running = Signal(), Signal()
        frames = Signal(_HEARTBEAT_BIT + 1)
        unhealthy, lamp = Signal(range(_UNHEALTHY_FRAMES + 1)), Signal(range(_LAMP_FRAMES + 1))
        m.d.sync += [
            frame.eq(taken & (channel == 0)),
            self.healthy.eq(running & self.sampling & (unhealthy == 0)),
            self.alive.eq(self.healthy & frames[0]),
            self.saturation.eq(lamp != 0),
            self.heartbeat.eq(frames[_HEARTBEAT_BIT]),
        ]
        with m.If(frame):
            m.d.sync += [frames.eq(frames + 1), running.eq(1)]
            m.d.sync += [unhealthy.eq(unhealthy - (unhealthy != 0)), lamp.eq(lamp - (lamp != 0))]
        with m.If(self.flags.any()):
            m.d.sync += lamp.eq(_LAMP_FRAMES)
        with m.If(self.trouble | taken & (status & Status.WATCHDOG.value).any()):
            m.d.sync += unhealthy.eq(_UNHEALTHY_FRAMES)
        for number, flag in enumerate(self.flags):
            with m.If(taken & (channel == number)):
                m.d.sync += flag.eq((status & Status.SATURATED.value).any())
        with m.If(self.restart):
            m.d.sync += [self.flags.eq(0), running.eq(0), unhealthy.eq(0)]
        return m
