import numpy as np
import pytest

from ctsat.host.analysis.set_names import named_sets
from ctsat.host.api import Channel


def found(*channels):
    channels = [Channel(each, np.zeros(1)) if isinstance(each, str) else each for each in channels]
    return named_sets(channels, range(len(channels)))


@pytest.mark.parametrize(
    ("names", "name"),
    [
        ("IA,IB,IC,IN", ""),
        ("IL1,IL2,IL3,IE", ""),
        ("I1,I2,I3,I4", ""),
        ("IR,IS,IT,Io", ""),
        ("IR,IY,IB,IG", ""),
        ("IA,IB,IC,IR", ""),
        ("Iu,Iv,Iw,I_res", ""),
        ("Ia HV,Ib HV,Ic HV,3I0 HV", "HV"),
        ("IA ВН,IВ ВН,IС ВН,3Iо ВН", "ВН"),
        ("Iа,Iв,Iс,Iн", ""),
        ("F1-IA,F2-IB,F3-IC,F4-IG", ""),
        ("3-IGERAT,4-IGERBT,5-IGERCT,6-IN", ""),
        ("Line 2 ILA,Line 2 ILB,Line 2 ILC,Line 2 IN", "Line 2"),
        ("Red current,Yellow current,Blue current,Neutral current", "current"),
        ("一线Ia,一线Ib,一线Ic,一线零序电流", "一线"),
    ],
)
def test_the_usual_names(names, name):
    (only,) = found(*names.split(","))
    assert (only.name, only.phases, only.residuals, only.source) == (name, (0, 1, 2), (3,), "names")


@pytest.mark.parametrize(
    "names", ["I0,I1,I2", "CH1,CH2,CH3", "IA,IB,IN", "Ifeeder,Imotor,Itie", "IA1,IA2,IA3", "IA HV,IB LV,IC HV"]
)
def test_other_names_make_no_set(names):
    assert found(*names.split(",")) == []


def test_each_neutral_goes_to_its_own_set_whatever_the_order():
    sets = found("IN2", "IA1", "IA2", "IB1", "IB2", "IC1", "IC2", "IN1", "NCT IN1")
    assert [(each.phases, each.residuals) for each in sets] == [((1, 3, 5), (7,)), ((2, 4, 6), (0,))]
    sets = found(*["IA", "IB", "IC", "IN"] * 2)
    assert [(each.phases, each.residuals) for each in sets] == [((0, 1, 2), (3,)), ((4, 5, 6), (7,))]


def test_phase_and_circuit_fields_serve_where_names_do_not():
    fields = [("L2", "north"), ("A", "south"), ("L1", "north"), ("B", "south"), ("L3", "north"), ("N", "north")]
    (only,) = found(*(Channel(f"input {7 * k}", np.zeros(1), phase=p, circuit=c) for k, (p, c) in enumerate(fields)))
    assert (only.name, only.phases, only.residuals, only.source) == ("north", (2, 0, 4), (5,), "header")
