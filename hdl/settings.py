"""Takes writes into a staged copy of the settings, and makes it active whole or not at all."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..firmware.isa import MAX_PROGRAM_WORDS
from ..spec import registers
from ..spec.formats import MAX_CHANNELS
from ..spec.image import Image
from .beats import CHANNEL, WriteBeat
from .fpu.memory import ProgramWrite
from .pipeline import NEVER_READ_WHILE_WRITTEN, registered

Registers = data.StructLayout({register.name: register.width for register in registers.REGISTERS})
LevelRegisters = data.StructLayout({register.name: register.width for register in registers.LEVEL_REGISTERS})
GroupRegisters = data.StructLayout({register.name: register.width for register in registers.GROUP_REGISTERS})


def _lookup(layout: data.StructLayout) -> wiring.Signature:
    """`values` are the active registers of `channel`, from the cycle after one with `enable`."""
    return wiring.Signature({"channel": In(CHANNEL), "enable": In(1, init=1), "values": Out(layout)})


class SettingsBank(wiring.Component):
    """The addresses are those of `spec.registers`. A reset keeps what is active and abandons what is staged.

    After an APPLY write, `writes.ready` is low until `applied` or `rejected` pulses. An image that is whole and
    `acceptable` raises `pending`, and becomes `active` once the core is `quiet`; `applied` marks the first cycle.
    `program_words` is None where there is no program memory to overflow.
    """

    writes: In(stream.Signature(WriteBeat))
    staged: Out(Registers)
    acceptable: In(1)
    pending: Out(1)
    quiet: In(1)
    applied: Out(1)
    rejected: Out(1)
    configured: Out(1)
    active: Out(Registers)
    checksum: Out(32)
    bank: Out(1)
    program: Out(ProgramWrite)
    levels: Out(_lookup(LevelRegisters))
    groups: Out(_lookup(GroupRegisters))

    def __init__(self, program_words: int | None, built_in: Image | None = None) -> None:
        super().__init__()
        self._program_words = program_words or MAX_PROGRAM_WORDS
        self._built_in = built_in

    def elaborate(self, platform: Any) -> Module:
        m, built_in = Module(), self._built_in
        given = {name: built_in.registers[name] for name in registers.ADDRESS} if built_in else {}
        staged = Signal(Registers, reset_less=True)
        active = Signal(Registers, reset_less=True, init=given)
        configured = Signal(reset_less=True, init=built_in is not None)
        checksum = Signal(32, reset_less=True, init=built_in.checksum if built_in else 0)
        bank = Signal(reset_less=True)
        m.d.comb += [self.staged.eq(staged), self.active.eq(active), self.configured.eq(configured)]
        m.d.comb += [self.checksum.eq(checksum), self.bank.eq(bank)]

        # One write at a time: hold it, decode its address, then act.
        write = Signal(WriteBeat, reset_less=True)
        acting = Signal()

        def writing(address: int, name: str) -> Any:
            return registered(m, acting & (write.address == address), f"writing_{name}", reset=True)

        for name, address in registers.ADDRESS.items():
            with m.If(writing(address, name)):
                m.d.sync += staged[name].eq(write.data)

        self._channel_registers(m, write, acting)

        word = (write.address ^ registers.PROGRAM)[1:]
        in_program, fits = word < MAX_PROGRAM_WORDS, word < self._program_words
        overflowing = registered(m, acting & in_program & ~fits, "overflowing", reset=True)
        m.d.sync += [
            self.program.enable.eq(acting & fits),
            self.program.upper.eq(write.address[0]),
            self.program.address.eq(word),
            self.program.half_word.eq(write.data),
        ]

        # The checksum, as `spec.registers.checksum` forms it. `whole` lasts from a good BEGIN to the next APPLY.
        total, whole = Signal(32, reset_less=True), Signal()
        term = registered(m, write.data ^ write.address, "term")
        beginning, applying = writing(registers.BEGIN, "begin"), writing(registers.APPLY, "apply")
        right_version = registered(m, write.data == registers.VERSION, "right_version")
        right_sum = registered(m, write.data == total, "right_sum")
        switching = Signal()
        m.d.sync += [switching.eq(0), self.applied.eq(switching), self.rejected.eq(0)]
        with m.If(switching):
            m.d.sync += [active.eq(staged), checksum.eq(total), bank.eq(~bank), configured.eq(1)]

        with m.FSM():
            with m.State("ready"):
                m.d.comb += self.writes.ready.eq(1)
                m.d.sync += write.eq(self.writes.payload)
                with m.If(self.writes.valid):
                    m.next = "decode"
            with m.State("decode"):
                m.d.comb += acting.eq(1)
                m.next = "act"
            with m.State("act"):
                m.next = "ready"
                with m.If(beginning):
                    m.d.sync += [total.eq(term), whole.eq(right_version)]
                with m.Elif(~applying):
                    m.d.sync += [total.eq(total.rotate_left(1) + term), whole.eq(whole & ~overflowing)]
                with m.Elif(whole & right_sum & self.acceptable):
                    m.next = "pending"
                with m.Else():
                    m.d.sync += self.rejected.eq(1)
                    m.next = "settle"
            with m.State("pending"):
                m.d.comb += self.pending.eq(1)
                with m.If(self.quiet):
                    m.d.sync += switching.eq(1)
                    m.next = "switch"
            with m.State("switch"):
                m.d.comb += self.pending.eq(1)
                m.next = "settle"
            with m.State("settle"):
                m.d.sync += whole.eq(0)
                m.next = "ready"
        return m

    def _channel_registers(self, m: Module, write: Any, acting: Any) -> None:
        """Each is a small memory with a word for every channel in each bank."""
        channel_bits = len(self.levels.channel)
        for lookup in (self.levels, self.groups):
            for name, field in lookup.values.shape():
                init = [own[name] for own in self._built_in.channel_registers] if self._built_in else []
                table = memory.Memory(
                    shape=field.shape, depth=2 * MAX_CHANNELS, init=init, attrs=NEVER_READ_WHILE_WRITTEN
                )
                m.submodules[name] = table
                staging, read = table.write_port(), table.read_port()
                addressed = write.address[channel_bits:] == registers.channel_address(name, 0) >> channel_bits
                m.d.comb += [
                    staging.en.eq(registered(m, acting & addressed, f"writing_{name}", reset=True)),
                    staging.addr.eq(Cat(write.address[:channel_bits], ~self.bank)),
                    staging.data.eq(write.data),
                    read.en.eq(lookup.enable),
                    read.addr.eq(Cat(lookup.channel, self.bank)),
                    lookup.values[name].eq(read.data),
                ]
