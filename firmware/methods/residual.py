"""A set's residual is never estimated: it gains the sum of its phases' corrections, and takes their status."""

from ..isa import INTEGER_BIAS, Output, Residual
from ..language import Machine
from ..values import Value, clamp, where
from .interface import AlignedMeasurement, BayParameters, Estimate, aligned

_SUMS = ("measured", "correction", "real", "imaginary")
_ANY_PHASE = ("replace", "unsure", "saturated", "clipped", "overflow")
_LARGEST_SAMPLE = 2**17 - 1


class ResidualSum:
    """Make it before the phases' loops, `add` each phase within the last, and `give` the result after that."""

    def __init__(self, m: Machine, bay: BayParameters) -> None:
        self._m, self._bay = m, bay
        self._wanted = any(group.residual is not None for group in bay.groups)
        weights, derived = [0.0] * len(bay.channels), [False] * len(bay.channels)
        for phases, residual in bay.groups:
            for phase in phases:
                if residual is not None:
                    weights[phase] = bay.channels[phase].to_common / bay.channels[residual].to_common
                    derived[phase] = residual in bay.derived
        self._weight, self._derived = m.setting(weights), m.setting(derived)
        self._total = {name: m.local(0, name) for name in (*_SUMS, *_ANY_PHASE)}
        self._all_valid = m.local(1, "phasor valid")

    def add(self, x: AlignedMeasurement, estimate: Estimate) -> None:
        if not self._wanted:
            return
        # The bias rounds the estimate as its output does, so the correction is exactly the one that the phase shows.
        correction = where(estimate.replace, (estimate.current + INTEGER_BIAS) - (x.current + INTEGER_BIAS), 0)
        for name, term in zip(_SUMS, (x.current, correction, estimate.real, estimate.imaginary), strict=True):
            self._total[name].value += self._weight * term
        flags = (estimate.replace, estimate.unsure, estimate.saturated, x.clipped, x.overflow)
        for name, flag in zip(_ANY_PHASE, flags, strict=True):
            self._total[name].value |= flag
        self._all_valid.value &= estimate.phasor_valid

    def give(self) -> None:
        if not self._wanted:
            return
        m = self._m
        with m.residual():
            total: dict[str, Value] = {name: variable.value for name, variable in self._total.items()}
            measured = where(self._derived, total["measured"], aligned(m).current)
            if self._bay.derived:  # a sum can pass the range of `measured`; the output then holds all of it
                m.output(Residual.MEASURED, clamp(measured, -_LARGEST_SAMPLE - 1, _LARGEST_SAMPLE))
                beyond = abs(measured + 0.5) > _LARGEST_SAMPLE + 1
                total["replace"] |= beyond
                total["clipped"] |= beyond
            m.output(Output.CURRENT, measured + total["correction"])
            m.output(Output.PHASOR_VALID, self._all_valid.value)
            for port in (Output.REAL, Output.IMAGINARY, Output.REPLACE, Output.UNSURE, Output.SATURATED):
                m.output(port, total[port.name.lower()])
            m.output(Residual.CLIPPED, total["clipped"])
            m.output(Residual.OVERFLOW, total["overflow"])
