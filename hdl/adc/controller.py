"""What every ADC controller has in common."""

import math

from amaranth.hdl import Cat, Const, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.link.converters import CODE_BITS
from ...spec.link.packets import ADC_FAULTS
from ..beats import CHANNEL

FAULT_BITS = ADC_FAULTS.bit_length()
CodeBeat = data.StructLayout({"channel": CHANNEL, "code": signed(CODE_BITS)})


def cycles(seconds: float, clock_hz: float) -> int:
    """The fewest clock cycles that last at least this long."""
    return max(1, math.ceil(seconds * clock_hz - 1e-9))


def centred(unipolar: Value) -> Value:
    """A straight binary code as a signed one, left-aligned. Mid-supply gives 0."""
    return Cat(Const(0, CODE_BITS - len(unipolar)), unipolar[:-1], ~unipolar[-1])


class Controller(wiring.Component):
    """Converts all of a part's channels each time `start` is pulsed while it is `idle`.

    The codes appear on `codes`, in any order. Then `done` pulses, with `fault` (bits of `Health`) not zero if they
    are not to be trusted; the controller then resets the part. Whatever its inputs do, it is idle again within
    `worst_cycles`. Every output pin comes from a register, and every input pin goes through two.
    """

    PINS: wiring.Signature
    worst_cycles: int

    def __init__(self) -> None:
        super().__init__(
            {
                "pins": Out(self.PINS),
                "start": In(1),
                "idle": Out(1),
                "awake": Out(1, init=1),  # low while a part recovers from its reset; a conversion then fails at once
                "codes": Out(stream.Signature(CodeBeat, always_ready=True)),
                "done": Out(1),
                "fault": Out(FAULT_BITS),
            }
        )
