"""The proofs. Each holds for all time, with reset at any cycle, and reaches its covers."""

import pytest
from amaranth.hdl import Module, signed

from ctsat.hdl.detect import CORES, FrontEnd
from ctsat.hdl.fixed.block import Beat, Block
from ctsat.hdl.fixed.divider import SarDivider
from ctsat.hdl.fixed.properties import Proof, never_wraps
from support import formal

QUICK = ("second-difference", "decision", "pseudo-flux")  # the rest take minutes together


def marked(name):
    return pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)


@pytest.mark.parametrize("name", [marked(name) for name in CORES])
def test_a_core_keeps_the_stream_rules(name, tmp_path):
    core = CORES[name]()
    formal.prove(core, tmp_path, core.latency + 3, platform=Proof.STREAMS, free=formal.DATAPATH)


@pytest.mark.parametrize("name", [marked(name) for name in ("pseudo-flux", "decision", "third-moment")])
def test_accumulators_never_wrap_whatever_the_multipliers_give(name, tmp_path):
    core = CORES[name]()
    formal.prove(core, tmp_path, core.latency + 3, platform=Proof.ACCUMULATORS, free=formal.PRODUCTS)


@pytest.mark.slow
def test_the_front_end_keeps_the_stream_rules(tmp_path):
    front_end = FrontEnd(2)
    formal.prove(front_end, tmp_path, front_end.latency + 3, platform=Proof.STREAMS, free=formal.DATAPATH)


@pytest.mark.parametrize(
    "widths",
    [
        (12, 4, 8, 2),
        *(pytest.param(w, marks=pytest.mark.slow) for w in [(22, 4, 18, 1), (24, 4, 18, 3), (14, 7, 7, 1)]),
    ],
    ids=str,
)
def test_the_dividers_quotient_is_right(widths, tmp_path):
    divider = SarDivider(*widths)
    formal.prove(divider, tmp_path, divider.latency + 3, platform=Proof.QUOTIENT)


class Faulty(Block):
    latency = 3

    def __init__(self, fault):
        self.fault = fault
        super().__init__(1, {"sample": signed(4)}, {"total": signed(6)})

    def elaborate(self, platform):
        m = Module()
        beat = Beat.of(m, self)
        total = beat.state(signed(6), "total")
        total.store(total.value + beat.payload.sample)
        beat.finish(beat.after(beat.cycle(2), "late") if self.fault == "late" else beat.cycle(2), total=total.value)
        if self.fault == "wraps":
            never_wraps(m, total.value, total.value + beat.payload.sample, when=beat.last)
        if self.fault == "restless":
            m.d.sync += self.outputs.payload.total.eq(~self.outputs.payload.total)
        return m


@pytest.mark.parametrize("fault", [None, "late", "wraps", "restless"])
def test_the_properties_catch_a_faulty_core(fault, tmp_path):
    formal.write(Faulty(fault), tmp_path, Proof.ACCUMULATORS)
    assert formal.check(tmp_path, "bmc", 24)[0] == ("FAIL" if fault else "PASS")
