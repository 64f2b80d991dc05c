"""`ctsat export`: the very files that it writes, under somebody else's bus models."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.host.cli import main
from ctsat.spec.formats import Status
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
from support import cocotb
from support.boards import saturating


def slow(name):
    return pytest.param(name, marks=pytest.mark.slow)


@pytest.mark.parametrize("name", ["compensator", slow("diff3"), slow("moment"), slow("seo"), slow("lifting")])
def test_an_exported_core_is_golden_over_axi(name, tmp_path):
    compensating = name == "compensator"
    detecting = {"method": "none", "detector": "lifting" if compensating else name}
    setups = {
        "built": (Settings(1200, **({} if compensating else detecting)), 2 if compensating else 3),
        "other": (Settings(1600, **detecting), 2),
    }
    case = {}
    for role, (settings, channels) in setups.items():
        flags = ["--rate", str(settings.rate), "--channels", str(channels), "--method", settings.method]
        flags += ["--detector", settings.chosen_detector]
        assert main(["export", name, "--out", str(tmp_path / role), *flags]) == 0
        codes = np.rint(saturating(channels, settings.rate, cycles=3) * 131072).astype(np.int32)
        codes[-4:-2, 0] = 1 << 20, -(1 << 30)  # beyond 18 bits, so they must be limited and not wrap
        results = core.run(configure(settings, channels), codes.clip(-131072, 131071), processor=compensating)
        seen = np.bitwise_or.reduce(results["status"], axis=None)
        assert seen & Status.SATURATED and seen & Status.CLIPPED
        assert bool(seen & Status.COMPENSATED) == (settings.method != "none")
        case |= {f"{role}_codes": codes, f"{role}_results": results}
    np.savez(tmp_path / "case.npz", **case)

    top = f"ctsat_{name}"
    simulator = cocotb.build({f"{top}.v": (tmp_path / "built" / f"{top}.v").read_text()}, top)
    cocotb.run(simulator, top, Path(__file__).with_name("axi_bench.py"), tmp_path, environment={"CASE": str(tmp_path)})


def test_the_ports_are_flat_and_the_data_sheet_lists_exactly_them(tmp_path):
    assert main(["export", "moment", "--out", str(tmp_path)]) == 0
    verilog = (tmp_path / "ctsat_moment.v").read_text()
    ports = re.search(r"module ctsat_moment\((.*?)\);", verilog, re.DOTALL)[1].replace(",", " ").split()
    sheet = (tmp_path / "ctsat_moment.md").read_text()
    assert sorted(ports) == sorted(re.findall(r"^\| `(\w+)` \| (?:in|out) ", sheet, re.MULTILINE))
    assert all(module.lstrip("\\").startswith("ctsat_moment") for module in re.findall(r"^module (\S+)", verilog, re.M))
    assert not re.search(r"\\\S*\[", verilog) and ".py" not in verilog
    assert json.loads((tmp_path / "ctsat_moment.json").read_text())["format"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["moment", "--method", "ar"], "export the compensator"),
        (["seo", "--channels", "9"], "1 to 8 channels"),
        (["compensator", "--clock", "5"], "clock cycles a sample"),
        (["compensator", "--clock", "nan"], "positive number"),
        (["compensator", "--program-words", "512"], "instruction words"),
    ],
)
def test_a_core_that_could_not_work_is_not_written(tmp_path, capsys, words, cause):
    assert main(["export", *words, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
