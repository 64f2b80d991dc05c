"""One program per method, each a module with `delay(parameters)` and one of:

`program(machine, parameters, measurement) -> Estimate`, for one channel. It is run on each phase in turn.
`set_program(machine, bay, finish)`, which writes its own `each_phase` loops and calls `finish(estimate)` in the last.
"""

import importlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from types import ModuleType

from ..compiler import compile_program
from ..isa import Output
from ..language import Machine
from ..program import Group, Program, ProgramError
from ..values import Operand, Value, where
from ..variants import for_each_channel
from .alignment import delayed, delayed_flag
from .interface import AlignedMeasurement, BayParameters, Estimate, Measurement, Parameters, aligned, measurement
from .residual import ResidualSum

Finish = Callable[[Estimate], None]


def build(method: str, auto_detects: bool, parameters: Parameters) -> tuple[Program, int]:
    """`build_bay` for lone channels that are all alike."""
    return build_bay(method, auto_detects, BayParameters((parameters,), (Group((0,)),)))


def build_bay(method: str, auto_detects: bool, bay: BayParameters) -> tuple[Program, int]:
    """Compile `method` and return it with its delay. Unless `auto_detects`, the front end's verdict rules."""
    m = Machine(bay.groups)
    residual = ResidualSum(m, bay)
    auto_first = auto_detects and method != "auto"
    detector_delay, own_delay = _delay("auto", bay) if auto_first else 0, _delay(method, bay)

    def give(estimate: Estimate) -> None:
        x = aligned(m)
        if not auto_detects:
            may_replace = where(x.saturated, estimate.replace, 0) if method == "auto" else estimate.replace
            estimate = replace(estimate, saturated=x.saturated, replace=may_replace)
        estimate = _guarded(m, bay, x, estimate)
        for port in Output:
            value = getattr(estimate, port.name.lower())
            if (isinstance(value, Value) or value) and (auto_detects or port is not Output.SATURATED):
                m.output(port, value)
        residual.add(x, estimate)

    def follow(verdict: Estimate) -> None:
        x = measurement(m)
        current, clipped = delayed(m, x.current, detector_delay), delayed_flag(m, x.clipped, detector_delay)
        x = Measurement(current, m.constant(verdict.saturated), m.constant(verdict.negative), clipped)
        give(replace(_estimate(method, m, bay, x), saturated=delayed_flag(m, x.saturated, own_delay)))

    _trace("auto" if auto_first else method, m, bay, follow if auto_first else give)
    residual.give()
    return compile_program(m), detector_delay + own_delay


def _guarded(m: Machine, bay: BayParameters, x: AlignedMeasurement, estimate: Estimate) -> Estimate:
    """Every phase's final estimate passes through here, with the measurement that it describes, on its way out."""
    return estimate


def _module(name: str) -> ModuleType:
    return importlib.import_module(f".{name}", __package__)


def _delay(name: str, bay: BayParameters) -> int:
    delays: set[int] = {0 if name == "none" else _module(name).delay(p) for p in bay.phases}
    if len(delays) > 1:
        raise ProgramError(f"the channels would look ahead by different numbers of samples: {sorted(delays)}")
    return delays.pop()


def _trace(name: str, m: Machine, bay: BayParameters, finish: Finish) -> None:
    if name != "none" and hasattr(_module(name), "set_program"):
        _module(name).set_program(m, bay, finish)
    else:
        with m.each_phase():
            finish(_estimate(name, m, bay, measurement(m)))


def _estimate(name: str, m: Machine, bay: BayParameters, x: Measurement) -> Estimate:
    """Of a method that was written for one channel."""

    def code(m: Machine, p: Parameters, *inputs: Value) -> Iterable[Operand]:
        return vars(_module(name).program(m, p, Measurement(*inputs))).values()

    if name == "none":
        return Estimate()
    return Estimate(*for_each_channel(m, code, bay.channels, list(vars(x).values())))
