"""One program per method, each a module with `delay(parameters)` and one of:

`program(machine, parameters, measurement) -> Estimate`, for one channel. It is run on each phase in turn.
`set_program(machine, bay, finish)`, which writes its own `each_phase` loops and calls `finish(estimate)` in the last.
"""

import importlib
from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType

from ..compiler import compile_program
from ..isa import Output
from ..language import Machine
from ..program import Group, Program, ProgramError
from ..values import Operand, Value, where
from ..variants import for_each_channel
from .alignment import delayed_flag
from .channel import running_channel
from .guard import guarded
from .interface import BayParameters, Estimate, Finish, Measurement, Parameters, aligned, measurement
from .residual import ResidualSum


def build(method: str, auto_detects: bool, parameters: Parameters) -> tuple[Program, int]:
    """`build_bay` for lone channels that are all alike."""
    return build_bay(method, auto_detects, BayParameters((parameters,), (Group((0,)),)))


def build_bay(method: str, auto_detects: bool, bay: BayParameters) -> tuple[Program, int]:
    """Compile `method` and return it with its delay. Unless `auto_detects`, the front end's verdict rules."""
    m = Machine(bay.groups)
    delay = trace_bay(m, method, auto_detects, bay)
    return compile_program(m), delay


def trace_bay(m: Machine, method: str, auto_detects: bool, bay: BayParameters) -> int:
    """Record the whole program, and return its delay."""
    residual = ResidualSum(m, bay)
    auto_first = auto_detects and method != "auto"
    own_delay = _delay(method, bay)
    if auto_first:  # as a detector it looks nothing ahead, so its delay does not add to the method's
        bay = replace(bay, channels=tuple(replace(p, look_ahead=False) for p in bay.channels))

    def estimate_each(finish: Finish) -> None:
        def by_the_front_end(estimate: Estimate) -> None:
            flag = aligned(m).saturated
            may_replace = where(flag, estimate.replace, 0) if method == "auto" else estimate.replace
            finish(replace(estimate, saturated=flag, replace=may_replace))

        def by_auto(verdict: Estimate) -> None:
            x = replace(measurement(m), saturated=m.constant(verdict.saturated), negative=m.constant(verdict.negative))
            finish(replace(_estimate(method, m, bay, x), saturated=delayed_flag(m, x.saturated, own_delay)))

        if auto_first:
            _trace("auto", m, bay, by_auto)
        else:
            _trace(method, m, bay, finish if auto_detects else by_the_front_end)

    def give(estimate: Estimate) -> None:
        for port in Output:
            value = getattr(estimate, port.name.lower())
            if (isinstance(value, Value) or value) and (auto_detects or port is not Output.SATURATED):
                m.output(port, value)
        residual.add(aligned(m), estimate)

    if method == "none":
        estimate_each(give)
    else:
        guarded(m, lambda: running_channel(m, bay), estimate_each, give)
    residual.give()
    return own_delay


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
