"""The Ethernet station under Verilator, at the PHY's pins, with a script in place of the core."""

import ctypes
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
from amaranth.back import verilog
from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ctsat.golden.ethernet.merger import merge
from ctsat.golden.ethernet.publisher import publish
from ctsat.hdl.ethernet.station import Station
from ctsat.sim import verilator
from ctsat.sim.cache import digest, sources
from ctsat.sim.ethernet.phy import Phy, with_fcs
from ctsat.spec.ethernet import goose, sampled_values, tables
from ctsat.spec.ethernet.layout import EVENTS, RMII_HZ, Link
from ctsat.spec.formats import RESULT
from ctsat.spec.registers import BEGIN

U64 = ctypes.c_uint64
_INPUTS = {"from_phy": 4, "load": 50, "restart": 1, "core_free": 1, "verdict": 32}
_INPUTS |= {"sampled_valid": 1, "sampled_data": 64, "sampled_stamp": 28}
_OUTPUTS = {
    "to_phy": 6,
    "link": 2,
    "events": 32,
    "sample": 21,
    "sample_taken": 1,
    "sampled_taken": 1,
    "verdict_taken": 1,
}


class _Top(wiring.Component):
    def __init__(self):
        super().__init__({k: In(n) for k, n in _INPUTS.items()} | {k: Out(n) for k, n in _OUTPUTS.items()})

    def elaborate(self, platform):
        m = Module()
        m.submodules.station = s = Station()
        pins = s.pins
        m.d.comb += [
            Cat(pins.crs_dv, pins.rxd, pins.mdio_i).eq(self.from_phy),
            self.to_phy.eq(Cat(pins.tx_en, pins.txd, pins.mdc, pins.mdio_o, pins.mdio_oe)),
            Cat(s.load, s.restart).eq(Cat(self.load, self.restart)),
            Cat(s.sampled.valid, s.sampled.payload).eq(Cat(self.sampled_valid, self.sampled_data, self.sampled_stamp)),
            Cat(s.verdicts.valid, s.verdicts.payload).eq(Cat(self.core_free, self.verdict)),
            s.samples.ready.eq(self.core_free),
            Cat(self.link, self.events).eq(Cat(s.link, s.events)),
            Cat(self.sample_taken, self.sample).eq(Cat(s.samples.valid & s.samples.ready, s.samples.payload)),
            self.sampled_taken.eq(s.sampled.valid & s.sampled.ready),
            self.verdict_taken.eq(s.verdicts.valid & s.verdicts.ready),
        ]
        return m


@cache
def _library():
    files = [Path(__file__), *sources("hdl/ethernet/*.py", "spec/ethernet/*.py", "hdl/fixed/arithmetic.py")]
    fingerprint = digest(path.read_bytes() for path in files)
    harness = Path(__file__).with_name("station_harness.cpp")
    built = verilator.build("station", lambda: verilog.convert(_Top(), name="top"), harness, fingerprint=fingerprint)
    calls = ctypes.CDLL(str(built))
    calls.bench_open.restype = ctypes.c_void_p
    return calls


def script(plan, instants, seed=0, rebuilt=0.5):
    """Results with random estimates and statuses, of which a share is marked as rebuilt."""
    draw, shape = np.random.default_rng(seed), (instants, len(plan.bay.channels))
    results = np.zeros(shape, RESULT)
    results["compensated"] = draw.integers(-(1 << 23), 1 << 23, shape) >> draw.integers(0, 16, shape)
    results["status"] = draw.integers(0, 64, shape) & ~2 | 2 * (draw.random(shape) < rebuilt)
    return results


class Bench:
    def __init__(self, phy=None):
        self.phy, self.cycles, self._calls = phy or Phy(), 0, _library()
        self._bench = ctypes.c_void_p(self._calls.bench_open(self.phy.for_harness))
        self.departures = []

    def __del__(self):
        self._calls.bench_close(self._bench)

    @classmethod
    def running(cls, plan, delay=0, results=None, core_seconds=0.0):
        bench = cls()
        bench.run(0.6e-3)
        assert bench.link is Link.UP
        bench.configure(plan, delay, results, core_seconds)
        return bench

    @property
    def now(self):
        return self.cycles / RMII_HZ

    def _step(self, cycles, load=0, restart=0):
        self._calls.bench_run(self._bench, U64(cycles), U64(load), restart)
        self.cycles += cycles

    def run(self, seconds):
        self._step(round(seconds * RMII_HZ))
        self.departures += self.phy.receive()
        assert self.phy.violations == []

    def load(self, writes, apply=True):
        for address, data in [(BEGIN, 0), *writes]:
            self._step(1, load=address | data << 16 | 1 << 48)
        self._step(2)
        if apply:
            self._step(1, load=1 << 49)
            self._step(1, restart=1)

    def configure(self, plan, delay=0, results=None, core_seconds=0.0):
        """`core_seconds` is what the scripted core takes over each channel."""
        self.plan, self.delay = plan, delay
        self.results = script(plan, 0) if results is None else results
        words = (self.results["compensated"] & 0xFF_FFFF | self.results["status"] << 24).astype(np.uint32).ravel()
        self.load(tables.writes(plan, delay, 0, RMII_HZ))
        cycles = U64(round(core_seconds * RMII_HZ))
        self._calls.bench_core(self._bench, ctypes.c_void_p(words.ctypes.data), U64(len(words)), cycles)

    def sample(self, instants, period):
        """Give these as the ADC's, and run until they are through."""
        for k, each in enumerate(instants):
            cycle = U64(self.cycles + round(k * period * RMII_HZ))
            for position, (value, quality) in enumerate(zip(each.values, each.qualities, strict=True)):
                stamp = position | each.count << 3 | each.synch << 19
                self._calls.bench_sample(self._bench, cycle, U64(value % (1 << 32) | quality << 32), U64(stamp))
        self.run(len(instants) * period + 100e-6)

    def play(self, frames, period=0.0, raw=False):
        """Send these down the cable, and run until they are through."""
        for k, frame in enumerate(frames):
            self.phy.send(self.now + 1e-6 + k * period, frame if raw else with_fcs(frame))
        while self.phy.backlog:
            self.run(200e-6)
        self.run(500e-6)

    def expected(self, inputs):
        """The model's frames for these inputs. It must feed the core what the gateware did."""

        def compensate(codes):
            if self.plan.republishes:
                count = self._calls.bench_sample_count(self._bench)
                assert [self._calls.bench_sample_at(self._bench, k) for k in range(count)] == codes.ravel().tolist()
            return np.concatenate([self.results, np.zeros(codes.shape, RESULT)])[: len(codes)]

        return publish(self.plan, merge(self.plan, self.delay, inputs, compensate))

    @property
    def link(self):
        return Link(self._calls.bench_link(self._bench))

    @property
    def events(self):
        return +Counter({name: self._calls.bench_event(self._bench, k) for k, name in enumerate(EVENTS)})

    @property
    def frames(self):
        """Those of sampled values."""
        return [each.frame for each in self.departures if sampled_values.decode(each.frame)]

    @property
    def asdus(self):
        return [asdu for frame in self.frames for asdu in sampled_values.decode(frame).asdus]

    @property
    def messages(self):
        """(seconds, GOOSE frame)"""
        return [(each.start, frame) for each in self.departures if (frame := goose.decode(each.frame))]
