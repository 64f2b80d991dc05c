import pytest

from ctsat.sim.ethernet.phy import Partner, Phy
from ctsat.spec.ethernet.layout import Link
from support.station import Bench


@pytest.mark.parametrize("address", [0, 1])
@pytest.mark.parametrize("mode", range(8))
def test_the_link_comes_up_whatever_the_straps_were(address, mode):
    bench = Bench(Phy(address, mode))
    bench.run(0.7e-3)
    assert bench.link is Link.UP


def test_the_status_follows_the_cable_and_the_power():
    bench, seen = Bench(Phy(address=5)), []
    for change in (
        lambda: None,
        lambda: bench.phy.power_up(bench.now, 0, 7),
        lambda: bench.phy.plug(bench.now, Partner.UNPLUGGED),
        lambda: bench.phy.plug(bench.now, Partner.FIXED_100),
        lambda: bench.phy.plug(bench.now, Partner.NEGOTIATES),
        lambda: bench.phy.power_up(bench.now, 1, 0),  # it wakes at another address, at 10 Mbit/s
    ):
        change()
        bench.run(1e-3)
        seen.append(bench.link)
    assert seen == [Link.NO_PHY, Link.UP, Link.DOWN, Link.WRONG_MODE, Link.UP, Link.UP]
