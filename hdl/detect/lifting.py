"""A morphological lifting step over seven samples."""

from amaranth.hdl import Module, Mux, Value

from ..fixed.arithmetic import exceeds
from ..fixed.block import Beat
from ..pipeline import registered
from .bend import Bend
from .differences import difference


class Lifting(Bend):
    """The detail left when the newest slope is predicted to lie between the erosion and dilation of three before it.

    With s the slope: bend = s[n] - clamp(s[n], least of the three, greatest of the three).
    """

    latency = 8

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, wide = Beat.of(m, self), self.settings.wide

        def least(a: Value, b: Value, name: str) -> Value:
            return registered(m, Mux(registered(m, exceeds(b, a), f"{name}_first"), a, b), name)

        def most(a: Value, b: Value, name: str) -> Value:
            return registered(m, Mux(registered(m, exceeds(a, b), f"{name}_first"), a, b), name)

        slopes = beat.history(difference(m, beat, beat.payload.sample, wide, "slope"), 4, "slope")
        third = registered(m, Mux(wide, slopes[4], slopes[1]), "third")
        erosion = least(least(slopes[2], slopes[3], "lower"), third, "erosion")
        dilation = most(most(slopes[2], slopes[3], "upper"), third, "dilation")
        below = registered(m, slopes[0] - erosion, "below")
        above = registered(m, slopes[0] - dilation, "above")
        self._finish(beat, registered(m, Mux(below[-1], below, Mux(above[-1], 0, above)), "detail"))
        return m
