"""The board's ADCs as a source of samples."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring

from ...hdl.adc.acquisition import CONTROLLERS, Acquisition
from ...hdl.adc.calibration_table import CalibrationTable
from ...spec.formats import MAX_CHANNELS
from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ...spec.link.converters import CONVERTERS
from ..part import Part


class Adc(Part):
    def __init__(self, board: Capabilities, built_in: Image) -> None:
        self.sources = tuple(source for source in board.sources if source in CONVERTERS)
        super().__init__("source", "inputs", "starting", pins={name: CONTROLLERS[name].PINS for name in self.sources})
        self._acquisition = Acquisition(board.clock_hz, self.sources)
        self._table = CalibrationTable(built_in)
        self.counted = {"adc_faults": self._acquisition.failed, "overruns": self._acquisition.overrun}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.acquisition = acquisition = self._acquisition
        m.submodules.table = table = self._table
        taps, taken, given = self.taps, acquisition.samples, self.source.samples
        for name in self.pins:
            wiring.connect(m, wiring.flipped(getattr(self, name)), getattr(acquisition, name))
        wiring.connect(m, wiring.flipped(taps.writes), table.writes)
        wiring.connect(m, acquisition.frames, wiring.flipped(self.source.frames))

        awake = Signal()
        m.d.sync += awake.eq(awake | acquisition.awake)
        m.d.comb += self.starting.eq(~awake)

        in_use = Signal()  # a sample's channel is known long before its value
        m.d.sync += [
            in_use.eq(taken.payload.channel <= taps.last_channel),
            acquisition.last_channel.eq(Mux(taps.pacing.all_inputs, MAX_CHANNELS - 1, taps.last_channel)),
        ]
        m.d.comb += [
            table.applied.eq(taps.applied),
            table.channel.eq(acquisition.channel),
            acquisition.calibration.eq(table.calibration),
            acquisition.rate.eq(taps.live.rate),
            acquisition.source.eq(taps.live.source),
            acquisition.restart.eq(taps.restart),
            acquisition.paced.eq(taps.pacing.paces),
            acquisition.tick.eq(taps.pacing.tick),
            given.payload.eq(taken.payload),
            given.valid.eq(taken.valid & in_use),
            taken.ready.eq(given.ready | ~in_use),
            self.inputs.payload.eq(taken.payload),
            self.inputs.valid.eq(taken.valid & taken.ready),
            self.source.trouble.eq(acquisition.failed | acquisition.overrun),
        ]
        return m


PART = Adc
