"""Sets a LAN8720 up over MDIO, and watches its link. The module has no reset pin, and can wake in any mode."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ...spec.ethernet.layout import Link

_CONTROL, _STATUS, _IDENTIFIER, _ADVERTISEMENT, _SPECIAL_MODES, _SPECIAL_STATUS = 0, 1, 2, 4, 18, 31
_RESET, _NEGOTIATE_AFRESH, _ONLY_100_FULL_DUPLEX, _ALL_CAPABLE = 0x8000, 0x3300, 0x0101, 0x40E0
_DIVIDER_BITS = 5  # MDC has 640 ns at 50 MHz; the part needs 400
_TURNAROUND, _BITS = 46, 64


class _Step(NamedTuple):
    """A write or, with a mask, a read. If that finds another value, the link is in `state` and `otherwise` is next."""

    register: int
    value: int
    mask: int = 0
    otherwise: int = 0
    state: Link = Link.NO_PHY


_FIND, _AWAIT_RESET, _WATCH = 0, 3, 6
_STEPS = (
    _Step(_IDENTIFIER, 0x0007, 0xFFFF, _FIND),
    _Step(_SPECIAL_MODES, _ALL_CAPABLE),  # with the address; it overrides the straps at the next reset
    _Step(_CONTROL, _RESET),
    _Step(_CONTROL, 0, _RESET, _AWAIT_RESET),
    _Step(_ADVERTISEMENT, _ONLY_100_FULL_DUPLEX),
    _Step(_CONTROL, _NEGOTIATE_AFRESH),
    _Step(_ADVERTISEMENT, _ONLY_100_FULL_DUPLEX, 0x01FF, _FIND),  # it has not lost power since
    _Step(_STATUS, 0x0004, 0x0004, _WATCH, Link.DOWN),
    _Step(_SPECIAL_STATUS, 0x0018, 0x001C, _WATCH, Link.WRONG_MODE),
)


class PhyManager(wiring.Component):
    """Looks for the part at addresses 0 and 1, for as long as it takes. MDIO needs its pull-up."""

    mdc: Out(1)
    mdio_o: Out(1)
    mdio_oe: Out(1)
    mdio_i: In(1)
    link: Out(Link)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step, address = Signal(range(len(_STEPS))), Signal()
        register, value, mask = Signal(5), Signal(16), Signal(16)
        otherwise, state = Signal.like(step), Signal(Link)
        with m.Switch(step):
            for number, each in enumerate(_STEPS):
                with m.Case(number):
                    m.d.sync += [register.eq(each.register), mask.eq(each.mask), otherwise.eq(each.otherwise)]
                    m.d.sync += [value.eq(each.value | address * (each.register == _SPECIAL_MODES))]
                    m.d.sync += state.eq(each.state)

        reading = mask.any()
        operation = Mux(reading, Const(0b0110, 4), Const(0b0101, 4))
        frame = Cat(value, Const(0b10, 2), register, address, Const(0, 4), operation, Const(-1, 32))[::-1]
        divider, bit, line, answer = Signal(_DIVIDER_BITS), Signal(range(_BITS + 1)), Signal(), Signal(16)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.mdio_i, line)
        m.d.sync += [divider.eq(divider + 1), self.mdc.eq(divider[-1])]
        with m.If(divider == 2):  # just after MDC has fallen
            m.d.sync += self.mdio_o.eq(frame.bit_select(bit, 1))
            m.d.sync += self.mdio_oe.eq(bit < Mux(reading, _TURNAROUND, _BITS))
        with m.If(divider == 1 << _DIVIDER_BITS - 1):  # as it rises
            m.d.sync += [answer.eq(Cat(line, answer)), bit.eq(bit + 1)]
            with m.If(bit == _BITS):  # an idle bit
                m.d.sync += [bit.eq(0), step.eq(step + 1)]
                with m.If(((answer ^ value) & mask).any()):
                    m.d.sync += [step.eq(otherwise), self.link.eq(state), address.eq(address ^ (step == _FIND))]
                with m.Elif(step == len(_STEPS) - 1):
                    m.d.sync += [step.eq(_WATCH), self.link.eq(Link.UP)]
        return m
