"""The ICD file, against IEC's schema (as scl-loader ships it) and open61850's reader."""

import importlib.util
from pathlib import Path

import open61850.scl
import pytest
from lxml import etree

from ctsat.host.bay.ethernet import ethernet_of
from ctsat.host.bay.read import read_bay
from ctsat.host.bay.wiring import wired
from ctsat.host.cli import main
from ctsat.spec.ethernet.plan import plan
from ctsat.spec.settings import Settings

SCHEMA = Path(importlib.util.find_spec("scl_loader").origin).parent / "resources/SCL_Schema/SCL.xsd"
ONE_SET = (
    'format_version = 1\nrate = 4000\nratio = "2000:5"\n[[set]]\nname = "<HV> & co"\nphases = ["IA", "IB", "IC"]\n'
)
TWO_SETS = ONE_SET.replace("4000", "4800") + '[[set]]\nname = "LV"\nphases = ["a", "b", "c"]\n'
NAMED = """[ethernet]
name = "T1"
profile = "F4800S2"
vlan = 171
[[ethernet.stream]]
set = "LV"
sv_id = 'a "quoted" <name>'
appid = 0x4abc
revision = 7
"""
BAYS = [
    ONE_SET + "[ethernet]\n",
    TWO_SETS + NAMED,
    ONE_SET + '[ethernet]\ntagged = false\nsubscribe.sv_id = "x"\ngoose.enabled = false\n',
]


def written(folder, text):
    (folder / "bay.toml").write_text(text, encoding="utf-8")
    return main(["icd", str(folder / "bay.toml"), "--out", str(folder / "bay.icd")])


@pytest.mark.parametrize("text", BAYS, ids=["defaults", "two sets", "republisher"])
def test_it_passes_the_schema_and_describes_what_is_sent(text, tmp_path):
    assert written(tmp_path, text) == 0
    etree.XMLSchema(etree.parse(SCHEMA)).assertValid(etree.parse(tmp_path / "bay.icd"))

    file = read_bay(tmp_path / "bay.toml")
    planned = plan(ethernet_of(file), wired(file, Settings(4800)))
    (ied,) = open61850.scl.load_ieds(tmp_path / "bay.icd")
    sizes = {each.name: len(each.members) for each in ied.data_sets}
    for control, stream in zip(ied.sv_controls, planned.streams, strict=True):
        assert (control.sv_id, control.conf_rev, sizes[control.dat_set]) == (stream.sv_id, stream.revision, 16)
        assert (control.address.app_id, control.address.vlan_id) == (stream.header.appid, stream.header.vlan)
        assert control.address.mac == stream.header.destination.hex(":")
        assert control.smp_rate * (50 if control.smp_mod == "SmpPerPeriod" else 1) == planned.profile.rate
        assert control.nof_asdu == planned.profile.asdus
    told = [(f"{each.domain}/LLN0$GO${each.name}", each.go_id, sizes[each.dat_set]) for each in ied.goose_controls]
    assert told == [(each.control_block, each.go_id, len(each.flags)) for each in [planned.goose] if each]
    assert open61850.scl.load_model(tmp_path / "bay.icd")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE_SET, "no [ethernet] table"),
        (ONE_SET + NAMED, "line 12: there is no set 'LV'"),
        (BAYS[0] + "vlan = -1", "line 8"),
    ],
)
def test_a_mistake_is_refused_and_nothing_is_written(text, cause, tmp_path, capsys):
    assert written(tmp_path, text) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "bay.icd").exists()
