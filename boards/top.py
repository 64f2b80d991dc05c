"""The whole instrument between a board's pins: core, link, indicators and parts. No vendor's cell is in here."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..hdl.core import Core
from ..hdl.link.configuration import Configuration
from ..hdl.link.framer import Framer
from ..hdl.link.receiver import Receiver
from ..hdl.link.responder import Responder
from ..hdl.link.transmitter import Transmitter
from ..hdl.link.uart import UartReceiver
from ..spec.link import registers
from ..spec.link.capabilities import Capabilities
from ..spec.link.setup import Setup
from .indicators import Indicators
from .part import TAPS, Part
from .parts import parts_of


class Top(wiring.Component):
    """Runs from power-up with the `built_in` settings. It has each group of pins that a part has, by its name."""

    def __init__(self, capabilities: Capabilities, built_in: Setup) -> None:
        self.capabilities = capabilities
        self._image = built_in.image(capabilities)
        self.parts = parts_of(capabilities, self._image)
        self.converters = list(self.parts["adc"].pins)
        super().__init__(
            {
                **{name: Out(pins) for part in self.parts.values() for name, pins in part.pins.items()},
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "flags": Out(capabilities.channels),
                "healthy": Out(1),
                "alive": Out(1),
                "saturation": Out(1),
                "heartbeat": Out(1),
                "finished": Out(1),  # pulses after each result leaves the core; for an oscilloscope or a simulator
                "restarted": Out(1),  # pulses as sampling begins, and when new settings take effect
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        board = self.capabilities
        m.submodules.core = core = Core(
            board.channels,
            built_in=self._image,
            program_words=board.program_words,
            detectors=board.detectors,
            processor=bool(board.program_words),
        )
        m.submodules.framer = framer = Framer(has_phasors=bool(board.program_words))
        m.submodules.uart = uart = UartReceiver(board.baud_divisor)
        m.submodules.receiver = receiver = Receiver()
        m.submodules.responder = responder = Responder()
        m.submodules.transmitter = transmitter = Transmitter(board.baud_divisor)
        m.submodules.configuration = configuration = Configuration(self._image)
        m.submodules.indicators = indicators = Indicators(board.channels)

        wiring.connect(m, configuration.writes, core.writes)
        wiring.connect(m, core.results, framer.results)
        wiring.connect(m, framer.packets, transmitter.frames)
        wiring.connect(m, responder.replies, transmitter.replies)

        taps = self._plug_in(m)
        for tap, tapped in ((taps.writes, core.writes), (taps.frames, framer.frames), (taps.results, core.results)):
            m.d.comb += [tap.payload.eq(tapped.payload), tap.valid.eq(tapped.valid & tapped.ready)]
        wiring.connect(m, taps.results, indicators.results)
        last_channel = Signal.like(taps.last_channel, init=self._image.channels - 1)
        m.d.sync += [last_channel.eq(core.active_channels - 1), self.finished.eq(taps.results.valid)]
        m.d.comb += [
            taps.live.eq(configuration.live),
            taps.last_channel.eq(last_channel),
            taps.applied.eq(core.applied),
            taps.request.eq(receiver.request),
            taps.sample.eq(receiver.sample),
            taps.flash.eq(receiver.flash),
            uart.rx.eq(self.rx),
            self.tx.eq(transmitter.tx),
            responder.request.eq(receiver.request),
            responder.read.eq(receiver.read),
            configuration.request.eq(receiver.request),
            configuration.write.eq(receiver.write),
            configuration.applied.eq(core.applied),
            configuration.rejected.eq(core.rejected),
            configuration.between_frames.eq(framer.frames.ready & ~framer.frames.valid),
            configuration.offset.eq(responder.address),
            framer.last_channel.eq(last_channel),
            framer.stream_channels.eq(taps.live.stream_channels),
            framer.stream_phasors.eq(taps.live.stream_phasors),
            indicators.restart.eq(taps.restart),
            self.flags.eq(indicators.flags),
            self.healthy.eq(indicators.healthy),
            self.alive.eq(indicators.alive),
            self.saturation.eq(indicators.saturation),
            self.heartbeat.eq(indicators.heartbeat),
        ]

        starting = _any(part.starting for part in self._in_role("starting"))
        restart = Signal(init=1)
        m.d.sync += [restart.eq(core.applied | starting), self.restarted.eq(restart & ~starting)]
        m.d.comb += taps.restart.eq(restart)
        _hear(m, receiver, uart, configuration, self._in_role("playback"))

        sources = [(part, _chosen(m, part, taps.live.source)) for part in self._in_role("source")]
        _start_frames(m, framer, sources, pause=configuration.pause)
        _pass_samples(m, core, sources)
        m.d.comb += [
            indicators.trouble.eq(_any(part.source.trouble for part, _ in sources)),
            indicators.sampling.eq(_any(chosen for part, chosen in sources if part.real_time)),
        ]

        # The registers that a host reads.
        status = _counters(
            m,
            applied=configuration.switched,
            rejected=configuration.refused,
            unsent_frames=framer.dropped,
            stray_bytes=receiver.stray,
        )
        for part in self.parts.values():
            status |= part.status | _counters(m, **part.counted)
        health = Signal.like(framer.frames.payload.health)
        with m.If(framer.frames.valid):
            m.d.sync += health.eq(framer.frames.payload.health)
        m.d.comb += framer.generation.eq(status["applied"])
        status.update(checksum=core.checksum, healthy=self.healthy, health=health)
        _answer_reads(m, responder, configuration.word, status, board)
        return m

    def _in_role(self, role: str) -> list[Part]:
        return [part for part in self.parts.values() if role in part.roles]

    def _plug_in(self, m: Module) -> Any:
        """Add the parts, and return the taps that they share. What they give each other is already on them."""
        taps = TAPS.create()
        for name, part in self.parts.items():
            m.submodules[name] = part
            wiring.connect(m, taps, part.taps)
            for group in part.pins:
                wiring.connect(m, wiring.flipped(getattr(self, group)), getattr(part, group))
        (adc,) = self._in_role("inputs")
        m.d.comb += [taps.inputs.payload.eq(adc.inputs.payload), taps.inputs.valid.eq(adc.inputs.valid)]
        m.d.comb += taps.pacing.eq(_any(part.pacing for part in self._in_role("pacing")))
        return taps


def _any(values: Iterable[Any]) -> Any:
    return reduce(operator.or_, map(Value.cast, values), 0)


def _hear(m: Module, receiver: Receiver, uart: UartReceiver, configuration: Configuration, players: list[Part]) -> None:
    """Requests come from the host, unless a part is playing stored ones."""
    wiring.connect(m, uart.octets, receiver.octets)
    for playback in (part.playback for part in players):
        with m.If(playback.active):
            wiring.connect(m, playback.octets, receiver.octets)
        m.d.comb += [
            receiver.flush.eq(playback.flush),
            playback.stray.eq(receiver.stray),
            playback.pause.eq(configuration.pause),
            playback.applied.eq(configuration.switched),
            playback.rejected.eq(configuration.refused),
        ]


def _chosen(m: Module, part: Part, source: Any) -> Signal:
    chosen = Signal()
    m.d.sync += chosen.eq(_any(source == registers.SOURCES.index(name) for name in part.sources))
    return chosen


def _start_frames(m: Module, framer: Framer, sources: Sequence[tuple[Part, Signal]], pause: Any) -> None:
    """One frame at a time, from the chosen source. One that runs in real time never waits for the line."""
    start = Signal()
    offered = _any(chosen & part.source.frames.valid & (part.real_time | framer.keeping_up) for part, chosen in sources)
    m.d.sync += start.eq(offered & framer.frames.ready & ~start & ~pause)
    m.d.comb += [
        framer.frames.valid.eq(start),
        framer.frames.payload.eq(_any(Mux(chosen, part.source.frames.payload, 0) for part, chosen in sources)),
        *(part.source.frames.ready.eq(start & chosen) for part, chosen in sources),
    ]


def _pass_samples(m: Module, core: Core, sources: Sequence[tuple[Part, Signal]]) -> None:
    """Through one register. Only the source whose frame was started offers any."""
    m.d.comb += [part.source.samples.ready.eq(~core.samples.valid) for part, _ in sources]
    with m.If(~core.samples.valid):
        m.d.sync += [
            core.samples.valid.eq(_any(part.source.samples.valid for part, _ in sources)),
            core.samples.payload.eq(_any(Mux(chosen, part.source.samples.payload, 0) for part, chosen in sources)),
        ]
    with m.Elif(core.samples.ready):
        m.d.sync += core.samples.valid.eq(0)


def _counters(m: Module, **pulses: Any) -> dict[str, Any]:
    """A status register for each pulse. They wrap."""
    counters = {name: Signal(registers.WIDTH[name], name=name) for name in pulses}
    for name, pulse in pulses.items():
        with m.If(pulse):
            m.d.sync += counters[name].eq(counters[name] + 1)
    return counters


def _answer_reads(
    m: Module, responder: Responder, setting: Any, status: Mapping[str, Any], board: Capabilities
) -> None:
    """Unmapped addresses read as zero."""
    values = {**board.words(), **{registers.ADDRESS[name]: value for name, value in status.items()}}
    address = responder.address
    word, is_status, is_setting = Signal(32), Signal(), Signal()
    m.d.sync += [
        word.eq(0),
        is_status.eq(address // registers.STATUS_WORDS == registers.FIRST_STATUS // registers.STATUS_WORDS),
        is_setting.eq(address // registers.SETTING_WORDS == registers.FIRST_SETTING // registers.SETTING_WORDS),
    ]
    with m.Switch(address[: (registers.STATUS_WORDS - 1).bit_length()]):
        for at, value in values.items():
            with m.Case(at - registers.FIRST_STATUS):
                m.d.sync += word.eq(value)
    m.d.comb += responder.word.eq(Mux(is_status, word, 0) | Mux(is_setting, setting, 0))
