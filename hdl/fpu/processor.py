"""The floating-point unit as a whole: it runs one program for each group's samples, on that group's state."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...firmware.isa import ADDRESS_BITS, DATA_WORDS, LATENCY, MAX_PROGRAM_WORDS, PHASES, Op
from ...spec.registers import CORE_REGISTERS
from ..beats import CHANNEL
from ..pipeline import registered
from .datapath import Datapath, Inputs, PortWrite
from .memory import ProgramWrite
from .sequencer import Sequencer

_OWN_REGISTERS = ("entry", "state_base", "state_words", "cycle_limit", "set_cycle_limit")
ProcessorSettings = data.StructLayout({r.name: r.width for r in CORE_REGISTERS if r.name in _OWN_REGISTERS})

# A group's phases and then its residual; how many of those it has; and where its own data words are.
Request = data.StructLayout(
    {"members": data.ArrayLayout(CHANNEL, PHASES + 1), "size": range(PHASES + 2), "offset": ADDRESS_BITS}
)
Answer = data.StructLayout({"failed": 1})

_DRAIN_CYCLES = 2 * max(LATENCY.values())  # the longest wait, then the longest operation
_CONSTANTS_CYCLES = 2 * DATA_WORDS  # ample to set every word


class Processor(wiring.Component):
    """An answer is valid `latency` cycles after its request, plus the program's own.

    Meanwhile it reads the `inputs` of the `running` channel, which may take two cycles to follow, and writes `output`.
    After reset or `restart` it zeroes data memory and sets the constants before it takes a request. A run fails
    on a parity error in either memory, or on passing its cycle limit. Its outputs then mean nothing, and once the
    answer is taken that group's state is zeroed and the constants are set again.
    """

    settings: In(ProcessorSettings)
    bank: In(1)
    write: In(ProgramWrite)
    restart: In(1)  # while `requests.ready`
    requests: In(stream.Signature(Request))
    answers: Out(stream.Signature(Answer))
    running: Out(CHANNEL)
    inputs: In(Inputs)
    output: Out(PortWrite)

    latency = Sequencer.latency + 3
    overhead = latency  # its released name

    def __init__(self, program_words: int = MAX_PROGRAM_WORDS, built_in: Sequence[int] = ()) -> None:
        super().__init__()
        self.sequencer = Sequencer(program_words, built_in)
        self.datapath = Datapath()

    def elaborate(self, platform: Any) -> Module:
        m, settings = Module(), self.settings
        m.submodules.sequencer = sequencer = self.sequencer
        m.submodules.datapath = datapath = self.datapath

        request = Signal(Request, reset_less=True)
        is_set = registered(m, request.size > 1, "is_set")
        offset = Signal(ADDRESS_BITS, reset_less=True)
        place = Signal(range(PHASES + 1), reset_less=True)  # of the running channel among the members
        m.d.sync += self.running.eq(request.members[place])
        m.d.sync += datapath.another_phase.eq(is_set & (place != PHASES - 1))
        m.d.sync += datapath.has_residual.eq(request.size > PHASES)
        with m.If(datapath.next_phase):
            m.d.sync += place.eq(Mux(datapath.another_phase, place + 1, 0))
            m.d.sync += offset.eq(Mux(datapath.another_phase, offset + settings.state_words, request.offset))
        with m.If(datapath.to_residual & datapath.has_residual):
            m.d.sync += place.eq(PHASES)
        cycle_limit = registered(m, Mux(is_set, settings.set_cycle_limit, settings.cycle_limit), "cycle_limit")
        own_words = registered(m, settings.state_words + Mux(is_set, settings.state_words << 1, 0), "own_words")

        begin, begin_address = Signal(), Signal.like(settings.entry, reset_less=True)
        failed = Signal()
        m.d.comb += [
            sequencer.bank.eq(self.bank),
            sequencer.write.eq(self.write),
            sequencer.state_base.eq(settings.state_base),
            sequencer.jump.enable.eq(begin | datapath.jump.enable),
            sequencer.jump.address.eq(Mux(begin, begin_address, datapath.jump.address)),
            sequencer.stop.eq(failed),
            datapath.issue.eq(sequencer.issue),
            datapath.word.eq(sequencer.word),
            datapath.offset.eq(offset),
            datapath.running.eq(self.running),
            datapath.inputs.eq(self.inputs),
            self.output.eq(datapath.output),
            self.answers.payload.failed.eq(failed),
        ]
        # As late as the verdict on its parity, since a damaged word may have become a HALT.
        halted = registered(m, sequencer.issue & (sequencer.word.op == Op.HALT), "halted", 2, reset=True)

        # The one timer of every state. It sets its top bit on passing zero.
        countdown = Signal(len(settings.cycle_limit) + 1, init=DATA_WORDS - 1)
        expired = countdown[-1]
        erase_address = Signal(ADDRESS_BITS)
        m.d.sync += [countdown.eq(countdown - 1), begin.eq(0), erase_address.eq(erase_address + 1)]
        m.d.comb += datapath.erase.address.eq(erase_address)
        started = registered(m, begin, "started", Sequencer.latency, reset=True)

        with m.FSM():
            with m.State("erase"):
                m.d.comb += datapath.erase.enable.eq(~expired)
                m.d.sync += offset.eq(0)  # the constants' words name each channel's addresses outright
                with m.If(expired):
                    m.d.sync += [begin.eq(1), begin_address.eq(0), failed.eq(0), countdown.eq(_CONSTANTS_CYCLES)]
                    m.next = "constants"
            with m.State("constants"):
                m.d.sync += failed.eq(sequencer.corrupt | expired)  # and then so does the next run
                with m.If(halted | sequencer.corrupt | expired):
                    m.next = "idle"
            with m.State("idle"):
                m.d.comb += self.requests.ready.eq(1)
                m.d.sync += [
                    request.eq(self.requests.payload),
                    offset.eq(self.requests.payload.offset),
                    place.eq(0),
                    begin_address.eq(settings.entry),
                    countdown.eq(DATA_WORDS - 1),
                    erase_address.eq(0),
                ]
                with m.If(self.restart):
                    m.next = "erase"
                with m.Elif(self.requests.valid):
                    m.d.sync += begin.eq(1)
                    m.next = "run"
            with m.State("run"):
                with m.If(started):
                    m.d.sync += countdown.eq(cycle_limit)
                with m.If(Cat(failed, datapath.corrupt, sequencer.corrupt, expired).any()):
                    m.d.sync += [failed.eq(1), countdown.eq(_DRAIN_CYCLES)]
                    m.next = "drain"
                with m.Elif(halted):
                    m.next = "answer"
            with m.State("drain"):
                with m.If(expired):
                    m.next = "answer"
            with m.State("answer"):
                m.d.comb += self.answers.valid.eq(1)
                m.d.sync += [erase_address.eq(settings.state_base + request.offset), countdown.eq(own_words - 1)]
                with m.If(self.answers.ready & failed):
                    m.next = "erase"
                with m.Elif(self.answers.ready):
                    m.next = "idle"
        return m
