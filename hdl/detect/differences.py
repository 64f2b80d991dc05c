"""The second difference (Martínez-Figueroa et al.) and the third (Lee, Kang and Son)."""

from amaranth.hdl import Module, Value

from ..fixed.block import Beat
from ..pipeline import registered
from .bend import Bend


def difference(m: Module, beat: Beat, value: Value, wide: Value, name: str) -> Value:
    """`value` less what it was one tap earlier. It is ready a cycle after `value`."""
    return registered(m, value - beat.earlier(value, wide, name), name)


class SecondDifference(Bend):
    """x[n] - 2 x[n-1] + x[n-2]"""

    latency = 4

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, wide = Beat.of(m, self), self.settings.wide
        first = difference(m, beat, beat.payload.sample, wide, "first")
        self._finish(beat, difference(m, beat, first, wide, "second"))
        return m


class ThirdDifference(Bend):
    """x[n] - 3 x[n-1] + 3 x[n-2] - x[n-3]"""

    latency = 5

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, wide = Beat.of(m, self), self.settings.wide
        first = difference(m, beat, beat.payload.sample, wide, "first")
        second = difference(m, beat, first, wide, "second")
        self._finish(beat, difference(m, beat, second, wide, "third"))
        return m
