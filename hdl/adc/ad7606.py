"""The AD7606: eight channels sampled at once, read on two serial lines."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.packets import Health
from .controller import Controller, cycles
from .serial_word import WORD_BITS, SerialWord

_SCLK_HZ = 12.5e6  # the part takes 15 MHz at 3.3 V
_PULSE = 200e-9  # BUSY follows CONVST within 45 ns
_RESET = 4e-6  # the AD7606B and C take a pulse under 3 µs for a partial reset
_RECOVERY = 300e-6  # and they need this long after a full one
_TIMEOUT = 8e-6  # a conversion without oversampling takes at most 4.2 µs
_WORDS = 4  # on each line


class AD7606(Controller):
    """Reports DEAD if BUSY does not rise, STUCK if it does not fall, WRONG_TAG if FRSTDATA does not mark V1 alone."""

    PINS = wiring.Signature(
        {
            "reset": Out(1),
            "convst": Out(1),
            "cs_n": Out(1, init=1),
            "sclk": Out(1, init=1),
            "busy": In(1),
            "dout_a": In(1),
            "dout_b": In(1),
            "frstdata": In(1),
        }
    )

    def __init__(self, clock_hz: float, recovery: float = _RECOVERY) -> None:
        super().__init__()
        self._bus = SerialWord(clock_hz, _SCLK_HZ, lanes=3, read_on_rise=True)
        self._pulse = cycles(_PULSE, clock_hz) + 2  # BUSY takes two cycles through its synchroniser
        self._timeout = cycles(_TIMEOUT, clock_hz)
        self._reset, self._recovery = cycles(_RESET, clock_hz), cycles(recovery, clock_hz)
        self.worst_cycles = self._pulse + self._timeout + self._reset + 4 + _WORDS * (self._bus.cycles + 2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bus = bus = self._bus
        pins, beat = self.pins, self.codes.payload
        line_a, line_b, first_data = bus.received
        busy = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(pins.busy, busy)
        word = Signal(range(_WORDS))
        timer = Signal(range(max(self._timeout, self._pulse, self._reset) + 1), init=self._reset)
        recovering = Signal(signed(self._recovery.bit_length() + 1), init=self._recovery)
        last_fault = Signal.like(self.fault, init=Health.DEAD.value)
        expired = timer == 0

        m.d.comb += [
            pins.cs_n.eq(bus.cs_n),
            pins.sclk.eq(bus.sclk),
            bus.data_in.eq(Cat(pins.dout_a, pins.dout_b, pins.frstdata)),
            bus.keep_selected.eq(word != _WORDS - 1),
        ]
        m.d.sync += [timer.eq(timer - 1), pins.reset.eq(0), pins.convst.eq(0), self.done.eq(0), self.codes.valid.eq(0)]

        m.d.comb += self.awake.eq(recovering[-1])
        m.d.sync += recovering.eq(recovering - ~self.awake)

        def give_up(fault: Any) -> None:
            m.d.sync += [self.fault.eq(fault), last_fault.eq(fault), self.done.eq(1), timer.eq(self._reset)]
            m.next = "reset"

        with m.FSM():
            with m.State("reset"):
                m.d.sync += [pins.reset.eq(1), recovering.eq(self._recovery)]
                with m.If(expired):
                    m.next = "idle"
            with m.State("idle"):
                m.d.comb += self.idle.eq(1)
                m.d.sync += [timer.eq(self._pulse), word.eq(0)]
                with m.If(self.start & self.awake):
                    m.next = "trigger"
                with m.Elif(self.start):
                    m.d.sync += [self.fault.eq(last_fault), self.done.eq(1)]
            with m.State("trigger"):
                m.d.sync += [pins.convst.eq(1), self.fault.eq(0)]
                with m.If(expired & busy):
                    m.d.sync += timer.eq(self._timeout)
                    m.next = "convert"
                with m.Elif(expired):
                    give_up(Health.DEAD.value)
            with m.State("convert"):
                with m.If(~busy):
                    m.next = "read"
                with m.Elif(expired):
                    give_up(Health.STUCK.value)
            with m.State("read"):
                m.d.comb += bus.start.eq(1)
                with m.If(bus.done):
                    m.d.sync += [beat.channel.eq(word), beat.code.eq(line_a), self.codes.valid.eq(1)]
                    m.next = "line b"
            with m.State("line b"):
                m.d.sync += [beat.channel.eq(word + _WORDS), beat.code.eq(line_b), self.codes.valid.eq(1)]
                with m.If(first_data[WORD_BITS // 2] != (word == 0)):  # in mid word, well away from FRSTDATA's edges
                    m.d.sync += self.fault.eq(Health.WRONG_TAG.value)
                m.next = "next"
            with m.State("next"):
                m.d.sync += word.eq(word + 1)
                with m.If(word != _WORDS - 1):
                    m.next = "read"
                with m.Elif(self.fault.any()):
                    give_up(self.fault)
                with m.Else():
                    m.d.sync += self.done.eq(1)
                    m.next = "idle"
        return m
