"""Whatever the pins do, for ever, a controller is idle again within its stated time.

The clock is slow so that the induction, which must span a whole conversion, stays short. Only counter limits
depend on the clock.
"""

import pytest
from amaranth.hdl import Cat
from amaranth.lib.wiring import In

from ctsat.hdl.adc.acquisition import CONTROLLERS
from support.formal import prove
from support.idle import ReturnsToIdle


@pytest.mark.parametrize(
    "name", ["ad7476a", *(pytest.param(name, marks=pytest.mark.slow) for name in ("ad7606", "max11125"))]
)
def test_a_controller_always_returns_to_idle(name, tmp_path):
    controller = CONTROLLERS[name](2e6, **({"recovery": 2e-6} if name == "ad7606" else {}))
    pins = [getattr(controller.pins, pin) for pin, member in controller.PINS.members.items() if member.flow == In]
    converted = controller.done & (controller.fault == 0)
    design = ReturnsToIdle(
        controller, Cat(controller.start, *pins), controller.idle, controller.worst_cycles, converted
    )
    prove(design, tmp_path, depth=controller.worst_cycles + 45)
