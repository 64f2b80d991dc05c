"""The whole instrument between a board's pins: ADCs, core, link and indicators. No vendor's part is in here."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..hdl.adc.acquisition import Acquisition
from ..hdl.beats import CHANNEL
from ..hdl.core import Core
from ..hdl.link.configuration import Configuration
from ..hdl.link.framer import Framer
from ..hdl.link.receiver import Receiver
from ..hdl.link.replay import Replay
from ..hdl.link.responder import Responder
from ..hdl.link.transmitter import Transmitter
from ..hdl.link.uart import UartReceiver
from ..spec.link import registers
from ..spec.link.capabilities import Capabilities
from ..spec.link.converters import CONVERTERS
from ..spec.link.setup import Setup
from .indicators import Indicators


class Top(wiring.Component):
    """Runs from power-up with the `built_in` settings. It has one group of pins for each converter, by name."""

    def __init__(self, capabilities: Capabilities, built_in: Setup) -> None:
        self.capabilities = capabilities
        self._image = built_in.image(capabilities)
        self.converters = [source for source in capabilities.sources if source in CONVERTERS]
        self._acquisition = Acquisition(capabilities.clock_hz, self.converters)
        super().__init__(
            {
                **{name: self._acquisition.signature.members[name] for name in self.converters},
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "flags": Out(capabilities.channels),
                "healthy": Out(1),
                "saturation": Out(1),
                "heartbeat": Out(1),
                "finished": Out(1),  # pulses after each result leaves the core; for an oscilloscope or a simulator
                "restarted": Out(1),  # pulses when new settings take effect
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
        m.submodules.acquisition = acquisition = self._acquisition
        m.submodules.replay = replay = Replay()
        m.submodules.framer = framer = Framer(has_phasors=bool(board.program_words))
        m.submodules.uart = uart = UartReceiver(board.baud_divisor)
        m.submodules.receiver = receiver = Receiver()
        m.submodules.responder = responder = Responder()
        m.submodules.transmitter = transmitter = Transmitter(board.baud_divisor)
        m.submodules.configuration = configuration = Configuration(self._image)
        m.submodules.indicators = indicators = Indicators(board.channels)

        for name in self.converters:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(acquisition, name))
        wiring.connect(m, uart.octets, receiver.octets)
        wiring.connect(m, configuration.writes, core.writes)
        wiring.connect(m, core.results, framer.results)
        wiring.connect(m, framer.packets, transmitter.frames)
        wiring.connect(m, responder.replies, transmitter.replies)

        live, restart = configuration.live, configuration.switched
        last_channel = Signal(CHANNEL, init=self._image.channels - 1)
        from_host = Signal()
        m.d.sync += last_channel.eq(core.active_channels - 1)
        m.d.sync += from_host.eq(live.source == registers.SOURCES.index("host"))
        m.d.sync += self.finished.eq(core.results.valid & core.results.ready)
        m.d.comb += [
            uart.rx.eq(self.rx),
            self.restarted.eq(restart),
            self.tx.eq(transmitter.tx),
            *(part.request.eq(receiver.request) for part in (configuration, responder, replay)),
            *(part.last_channel.eq(last_channel) for part in (acquisition, replay, framer)),
            *(part.restart.eq(restart) for part in (acquisition, replay, indicators)),
            responder.read.eq(receiver.read),
            replay.sample.eq(receiver.sample),
            configuration.write.eq(receiver.write),
            configuration.applied.eq(core.applied),
            configuration.rejected.eq(core.rejected),
            configuration.between_frames.eq(framer.frames.ready & ~framer.frames.valid),
            configuration.channel.eq(acquisition.channel),
            configuration.offset.eq(responder.address),
            acquisition.calibration.eq(configuration.calibration),
            acquisition.rate.eq(live.rate),
            acquisition.source.eq(live.source),
            framer.stream_channels.eq(live.stream_channels),
            framer.stream_phasors.eq(live.stream_phasors),
            indicators.results.payload.eq(core.results.payload),
            indicators.results.valid.eq(core.results.valid & core.results.ready),
            indicators.trouble.eq(acquisition.failed | acquisition.overrun),
            indicators.sampling.eq(~from_host),
            self.flags.eq(indicators.flags),
            self.healthy.eq(indicators.healthy),
            self.saturation.eq(indicators.saturation),
            self.heartbeat.eq(indicators.heartbeat),
        ]

        _start_frames(m, framer, acquisition, replay, from_host, pause=configuration.pause)
        _pass_samples(m, core, acquisition, replay, from_host)

        # The registers that a host reads.
        status = _counters(
            m,
            applied=configuration.switched,
            rejected=configuration.refused,
            adc_faults=acquisition.failed,
            overruns=acquisition.overrun,
            unsent_frames=framer.dropped,
            stray_bytes=receiver.stray,
        )
        health = Signal.like(framer.frames.payload.health)
        with m.If(framer.frames.valid):
            m.d.sync += health.eq(framer.frames.payload.health)
        m.d.comb += framer.generation.eq(status["applied"])
        status.update(checksum=core.checksum, healthy=self.healthy, health=health, replay_position=replay.position)
        _answer_reads(m, responder, configuration.word, status, board)
        return m


def _start_frames(m: Module, framer: Framer, adc: Acquisition, replay: Replay, from_host: Any, pause: Any) -> None:
    """One frame at a time, from one source. The host's samples wait for the line; an ADC's never do."""
    start = Signal()
    offered = Mux(from_host, replay.frames.valid & framer.keeping_up, adc.frames.valid)
    m.d.sync += start.eq(offered & framer.frames.ready & ~start & ~pause)
    m.d.comb += [
        framer.frames.valid.eq(start),
        framer.frames.payload.eq(Mux(from_host, replay.frames.payload, adc.frames.payload)),
        replay.frames.ready.eq(start & from_host),
        adc.frames.ready.eq(start & ~from_host),
    ]


def _pass_samples(m: Module, core: Core, adc: Acquisition, replay: Replay, from_host: Any) -> None:
    """Through one register. Only the source whose frame was started offers any."""
    m.d.comb += [source.samples.ready.eq(~core.samples.valid) for source in (adc, replay)]
    with m.If(~core.samples.valid):
        m.d.sync += core.samples.valid.eq(replay.samples.valid | adc.samples.valid)
        m.d.sync += core.samples.payload.eq(Mux(from_host, replay.samples.payload, adc.samples.payload))
    with m.Elif(core.samples.ready):
        m.d.sync += core.samples.valid.eq(0)


def _counters(m: Module, **pulses: Any) -> dict[str, Any]:
    """A status register for each pulse. They wrap."""
    widths = {register.name: register.width for register in registers.STATUS}
    counters = {name: Signal(widths[name], name=name) for name in pulses}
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
