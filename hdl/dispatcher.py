"""Gathers each group's samples, has the floating-point unit run on them, and gives the results in channel order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..firmware.isa import OUTPUTS, Output, Residual
from ..spec.formats import MAX_CHANNELS, MAX_DELAY, SAMPLE_BITS, Status
from ..spec.registers import Role
from .beats import CHANNEL, DetectionBeat, ResultBeat, set_status, uncompensated
from .delay_line import DelayLine
from .fpu.datapath import Inputs, Integer, PortWrite
from .fpu.processor import Answer, Request
from .pipeline import NEVER_READ_WHILE_WRITTEN, registered
from .settings import GroupRegisters

_Held = data.StructLayout({"newest": DetectionBeat, "aligned": DetectionBeat, "role": GroupRegisters["role"].shape})
_NUMBERS = {
    **dict.fromkeys((Output.CURRENT, Output.REAL, Output.IMAGINARY), Integer),
    Residual.MEASURED: signed(SAMPLE_BITS),
}


class Dispatcher(wiring.Component):
    """Holds each detection until its group has run and the channels before it have left.

    `group` must be the registers of `channel` from the cycle after that changes. Whatever is held passes as measured,
    with UNSURE, if the next sample is not the next channel's, if a set's last sample finds another missing, or on
    `flush`. `inputs` follow `running` by two cycles.
    """

    detections: In(stream.Signature(DetectionBeat))
    results: Out(stream.Signature(ResultBeat))
    program_delay: In(range(MAX_DELAY + 1))
    program_detects: In(1)
    restart: In(1)
    flush: In(1)
    channel: Out(CHANNEL)
    group: In(GroupRegisters)

    requests: Out(stream.Signature(Request))
    answers: In(stream.Signature(Answer))
    running: In(CHANNEL)
    inputs: Out(Inputs)
    output: In(PortWrite)

    def __init__(self, channels: int) -> None:
        super().__init__()
        self._channels = channels

    def elaborate(self, platform: Any) -> Module:
        m, group, request = Module(), self.group, self.requests.payload
        m.submodules.delay_line = line = DelayLine(self._channels)
        beat = Signal(DetectionBeat, reset_less=True)
        m.d.comb += [self.channel.eq(beat.channel), line.beat.eq(beat)]
        m.d.comb += [line.length.eq(self.program_delay), line.clear.eq(self.restart)]
        m.d.comb += [request.members.eq(group.members), request.size.eq(group.group_size)]
        m.d.comb += request.offset.eq(group.offset)

        # A bit for each channel. Those that wait are always consecutive, from `oldest`.
        waiting, answered, failed = (Signal(MAX_CHANNELS, name=name) for name in ("waiting", "answered", "failed"))
        oldest, following = Signal(CHANNEL, reset_less=True), Signal(range(MAX_CHANNELS + 1), reset_less=True)
        arriving = registered(m, (1 << beat.channel)[:MAX_CHANNELS], "arriving")
        members = registered(m, self._members(), "members")
        complete = registered(m, (members & ~waiting & ~arriving) == 0, "complete")
        out_of_turn, abandoning, has_beat = Signal(), Signal(), Signal()

        storing = registered(m, line.push, "storing", DelayLine.latency, reset=True)
        selected = Signal(CHANNEL, reset_less=True)
        m.d.sync += selected.eq(oldest)
        held = self._hold(m, storing, Cat(beat, line.delayed, group.role), selected)
        outputs = self._collect(m, storing, selected)
        its = {
            name: registered(m, bits.bit_select(oldest, 1), f"oldest_{name}")
            for name, bits in {"waiting": waiting, "answered": answered, "failed": failed}.items()
        }
        with m.If(self.results.ready):
            m.d.sync += self.results.valid.eq(0)
        with m.If(~self.results.valid):
            self._merge(m, held, outputs, its["answered"], its["failed"])

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.detections.ready.eq(1)
                m.d.sync += [beat.eq(self.detections.payload), has_beat.eq(self.detections.valid)]
                m.d.sync += out_of_turn.eq(waiting.any() & (self.detections.payload.channel != following))
                with m.If(self.detections.valid):
                    m.next = "check"
                with m.Elif(self.flush & waiting.any()):
                    m.d.sync += abandoning.eq(1)
                    m.next = "select"
            with m.State("check"):
                m.d.comb += line.push.eq(~out_of_turn)
                m.d.sync += [abandoning.eq(out_of_turn), has_beat.eq(out_of_turn), out_of_turn.eq(0)]
                with m.If(out_of_turn):
                    m.next = "select"
                with m.Else():
                    m.next = "store"
            with m.State("store"):
                with m.If(waiting == 0):
                    m.d.sync += oldest.eq(beat.channel)
                with m.If(storing):
                    m.d.sync += [waiting.eq(waiting | arriving), following.eq(beat.channel + 1)]
                    m.d.sync += [answered.eq(answered & ~arriving), failed.eq(failed & ~arriving)]
                    m.d.sync += abandoning.eq(~complete)
                    with m.If(group.group_size == 0):
                        m.next = "idle"
                    with m.Elif(complete):
                        m.next = "request"
                    with m.Else():
                        m.next = "select"
            with m.State("request"):
                m.d.comb += self.requests.valid.eq(1)
                with m.If(self.requests.ready):
                    m.next = "run"
            with m.State("run"):
                m.d.comb += self.answers.ready.eq(1)
                m.d.sync += selected.eq(self.running)
                with m.If(self.answers.valid):
                    m.d.sync += answered.eq(answered | members)
                    m.d.sync += failed.eq(failed | Mux(self.answers.payload.failed, members, 0))
                    m.next = "select"
            with m.State("select"):
                m.next = "fetch"
            with m.State("fetch"):
                with m.If(its["waiting"] & (its["answered"] | abandoning)):
                    m.next = "give"
                with m.Elif(has_beat):
                    m.next = "check"
                with m.Else():
                    m.next = "idle"
            with m.State("give"), m.If(~self.results.valid):
                m.d.sync += [self.results.valid.eq(1), waiting.bit_select(oldest, 1).eq(0), oldest.eq(oldest + 1)]
                m.next = "select"
        return m

    def _members(self) -> Any:
        """A bit for each channel of the group that the arriving one completes."""
        request = self.requests.payload
        return Cat(
            Cat((member == channel) & (request.size > k) for k, member in enumerate(request.members)).any()
            for channel in CHANNEL
        )

    def _hold(self, m: Module, storing: Any, entry: Any, selected: Any) -> Any:
        """Keep the arriving channel's entry. Returns the selected channel's, which are the program's inputs."""
        held = _Held(_per_channel(m, "held", _Held.size, storing, self.channel, entry, selected))
        newest, aligned = held.newest, held.aligned
        inputs = [newest.sample, newest.saturated, newest.negative, newest.clipped]
        inputs += [aligned.sample, aligned.saturated, aligned.clipped, aligned.overflow]
        m.d.comb += [port.eq(value) for port, value in zip(self.inputs, inputs, strict=True)]
        return held

    def _collect(self, m: Module, clearing: Any, selected: Any) -> list[Any]:
        """Keep the program's outputs, zeroing the arriving channel's. Returns the selected channel's."""
        channel = registered(m, Mux(clearing, self.channel, self.output.channel), "output_channel")
        value = registered(m, Mux(clearing, 0, self.output.value), "output_value")
        enables = registered(m, self.output.ports | clearing.replicate(OUTPUTS), "output_enables", reset=True)
        return [
            _per_channel(m, f"output_{port}", _NUMBERS.get(port, 1), enables[port], channel, value, selected)
            for port in range(OUTPUTS)
        ]

    def _merge(self, m: Module, held: Any, outputs: list[Any], answered: Any, failed: Any) -> None:
        """The measurement, and over it whatever the program has to say."""
        result, derived = self.results.payload, held.role == Role.DERIVED
        m.d.sync += uncompensated(result, held.aligned)
        with m.If(derived):
            m.d.sync += [result.measured.eq(0), result.compensated.eq(0), result.status.eq(0)]
        with m.If(failed):
            m.d.sync += set_status(result, Status.WATCHDOG)
        with m.Elif(~answered):
            m.d.sync += set_status(result, Status.UNSURE)
        with m.Else():
            m.d.sync += [result.real.eq(outputs[Output.REAL]), result.imaginary.eq(outputs[Output.IMAGINARY])]
            with m.If(derived):
                m.d.sync += [field.eq(outputs[Residual.MEASURED]) for field in (result.measured, result.compensated)]
            with m.If(outputs[Output.REPLACE]):
                m.d.sync += [result.compensated.eq(outputs[Output.CURRENT]), set_status(result, Status.COMPENSATED)]
            with m.If(self.program_detects | (held.role != Role.PHASE)):
                m.d.sync += set_status(result, Status.SATURATED, outputs[Output.SATURATED])
            for port in (Output.UNSURE, Output.PHASOR_VALID, Residual.CLIPPED, Residual.OVERFLOW):
                with m.If(outputs[port]):
                    m.d.sync += set_status(result, Status[port.name])


def _per_channel(m: Module, name: str, shape: Any, enable: Any, channel: Any, value: Any, selected: Any) -> Any:
    """A word for each channel. Returns the `selected` one, a cycle later."""
    m.submodules[name] = words = memory.Memory(shape=shape, depth=MAX_CHANNELS, init=[], attrs=NEVER_READ_WHILE_WRITTEN)
    write, read = words.write_port(), words.read_port()
    m.d.comb += [write.en.eq(enable), write.addr.eq(channel), write.data.eq(value), read.addr.eq(selected)]
    return read.data
