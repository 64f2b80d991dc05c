"""The configuration flash, as a store for settings that outlast the power."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring

from ...hdl.flash.spi import PINS
from ...hdl.flash.store import Store
from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ...spec.link.flash import Slot, build_of
from ..part import Part


class Flash(Part):
    """`fallback.lamp` is lit if settings were saved but the board runs without them."""

    def __init__(self, board: Capabilities, built_in: Image) -> None:
        super().__init__(
            "starting", "playback", pins={"flash": PINS, "fallback": wiring.Signature({"lamp": wiring.Out(1)})}
        )
        build = build_of(board, built_in)
        self._store = Store(board.clock_hz, build)
        self.status = {"build": build, "flash_slots": self._store.slots, "flash_word": self._store.word}
        self.counted = {"flash_steps": self.taps.flash}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = self._store
        wiring.connect(m, store.pins, wiring.flipped(self.flash))
        wiring.connect(m, store.playback, wiring.flipped(self.playback))
        m.d.comb += [
            store.request.eq(self.taps.request),
            store.step.eq(self.taps.flash),
            self.starting.eq(store.starting),
        ]
        loaded = Cat(slot == Slot.LOADED.value for slot in store.slots).any()
        m.d.sync += self.fallback.lamp.eq(store.slots.as_value().any() & ~loaded)
        return m


PART = Flash
