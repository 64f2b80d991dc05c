"""`ctsat export` as a user runs it: the files, in other people's tools."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from ctsat.host.cli import main
from ctsat.spec import registers
from ctsat.spec.formats import Status
from support import simulators

RELEASED_IMAGE = Path(__file__).parents[2] / "released/stored/export.json"
MODES = ("2005", "2012")
BAY = """format_version = 1
rate = 1600
method = "ar"
set = [{name = "HV | <b>", phases = ["IA", "IB", "IC"], residual = "IN"}]
channel = [{name = "IA"}, {name = "IB", full_scale = 250, inverted = true}, {name = "IC"}, {name = "IN"}]
"""


def export(folder, *words):
    assert main(["export", *map(str, words), "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def detector(tmp_path_factory):
    return export(tmp_path_factory.mktemp("ip"), "moment", "--name", "feeder_1", "--rate", 1600, "--channels", 2)


@pytest.fixture(scope="module")
def compensator(tmp_path_factory):
    return export(tmp_path_factory.mktemp("ip"), "compensator")


def statuses(vectors):
    return {int(line.split("_")[1], 16) for line in vectors.read_text().splitlines() if re.match(r"\w", line)}


@pytest.mark.parametrize("mode", MODES)
def test_a_detector_passes_its_bench_in_icarus(detector, mode):
    assert any(status & Status.SATURATED for status in statuses(detector / "feeder_1_vectors.hex"))
    assert "PASS: 160 results" in simulators.icarus(detector, ["feeder_1_tb.v", "feeder_1.v"], mode)


def test_the_compensator_starts_in_a_four_state_systemverilog_simulator(compensator):
    sources = ["ctsat_compensator_tb.v", "ctsat_compensator.v"]
    assert "PASS: 3 results" in simulators.icarus(compensator, sources, "2012", "+instants=1")


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_a_compensator_rebuilds_a_fault_in_icarus(tmp_path, mode):
    export(tmp_path, "compensator", "--name", "c", "--rate", 1600, "--channels", 1, "--method", "ar")
    assert any(status & Status.COMPENSATED for status in statuses(tmp_path / "c_vectors.hex"))
    assert "PASS: 80 results" in simulators.icarus(tmp_path, ["c_tb.v", "c.v"], mode)


@pytest.mark.slow
def test_the_compensator_passes_its_bench_in_verilator(compensator):
    assert "PASS: 720 results" in simulators.verilator(compensator, ["ctsat_compensator_tb.v", "ctsat_compensator.v"])


@pytest.mark.parametrize(
    ("file", "right", "wrong", "cause"),
    [
        ("feeder_1_vectors.hex", r"(?m)^(\w{8})_00_", r"\1_01_", "a result differs"),
        ("feeder_1_tb.v", r"valid\(s_axis_tvalid\)", "valid(1'b0)", "no result came"),
        ("feeder_1.v", r"assign s_axis_tready = .*", "", "a handshake is unknown"),
        ("feeder_1.v", r"assign m_axis_tlast = .*", "assign m_axis_tlast = 0;", "m_axis_tlast is wrong"),
        ("feeder_1_tb.v", r"reads == 0 \? 32'd", "reads == 0 ? 32'd9", "a register reads wrongly"),
        ("feeder_1_tb.v", r'file = "', 'file = "absent', "the vectors were not read"),
    ],
)
def test_the_bench_fails_on_a_fault(detector, tmp_path, file, right, wrong, cause):
    shutil.copytree(detector, tmp_path, dirs_exist_ok=True)
    text, count = re.subn(right, wrong, (tmp_path / file).read_text(), count=1)
    (tmp_path / file).write_text(text)
    said = simulators.icarus(tmp_path, ["feeder_1_tb.v", "feeder_1.v"], "2005", status=1)
    assert count and re.search(f"FAIL: .*{cause}", said) and "PASS" not in said


def test_the_compensator_is_small_and_clean_under_lint(compensator):
    assert (compensator / "ctsat_compensator.v").stat().st_size < 1_000_000
    assert simulators.lint(compensator, "ctsat_compensator.v") == []


def test_every_source_names_ctsat_its_version_and_its_licence_and_no_machine(detector):
    files = [file for file in detector.iterdir() if file.suffix in (".v", ".h", ".hex", ".core")]
    assert len(files) == 6
    for file in files:
        text = file.read_text()
        assert f"ctsat {metadata.version('ctsat')};" in text[:400] and "SPDX-License-Identifier: MIT" in text[:400]
        assert not re.search(r"\.py\b|/home/|/tmp/|\(\* keep", text)
    assert (detector / "ctsat_LICENSE.txt").read_text() == (Path(__file__).parents[3] / "LICENSE").read_text()


@pytest.mark.slow
def test_two_exports_share_a_design(detector, compensator, tmp_path):
    """So no module or C name may be in both."""
    simulators.icarus(tmp_path, [detector / "feeder_1.v", compensator / "ctsat_compensator.v"], "2005")
    (tmp_path / "both.cpp").write_text(
        f'#include "{detector}/feeder_1_image.h"\n#include "{compensator}/ctsat_compensator_image.h"\n'
        "int main() { return feeder_1_image.channels * 10 + ctsat_compensator_image.channels; }\n"
    )
    subprocess.run(["g++", "-Wall", "-Werror", "both.cpp", "-o", "both"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "both"], check=False).returncode == 23


@pytest.mark.slow
def test_fusesoc_runs_the_bench(detector, tmp_path):
    simulators.require_icarus()
    command = [
        sys.executable,
        "-m",
        "fusesoc.main",
        "--cores-root",
        detector,
        "run",
        "--target",
        "sim",
        "ctsat:ip:feeder_1",
    ]
    homes = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA")}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | homes, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "PASS: 160 results" in done.stdout, done.stderr


def test_an_image_alone_is_that_of_the_whole_export(detector, tmp_path):
    export(tmp_path, "moment", "--name", "feeder_1", "--from", detector / "feeder_1.json", "--image-only")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["ctsat_driver.h", "feeder_1.json", "feeder_1_image.h"]
    assert (tmp_path / "feeder_1_image.h").read_text() == (detector / "feeder_1_image.h").read_text()
    assert json.loads((tmp_path / "feeder_1.json").read_text()) == json.loads((detector / "feeder_1.json").read_text())


def test_a_released_image_is_compiled_again_with_all_its_settings(tmp_path):
    export(tmp_path, "compensator", "--from", RELEASED_IMAGE, "--image-only")
    then, now = json.loads(RELEASED_IMAGE.read_text()), json.loads((tmp_path / "ctsat_compensator.json").read_text())
    assert set(then) <= set(now) and now["writes"][0] == [0, registers.VERSION]
    assert then["settings"].pop("ct").items() <= now["settings"]["ct"].items()
    assert then["settings"].items() <= now["settings"].items()
    assert all(now[key] == then[key] for key in ("format", "channels", "delay_samples", "amperes_per_code"))


def test_flags_override_an_earlier_image_which_is_never_replaced(tmp_path, capsys):
    earlier = export(tmp_path, "diff3", "--from", RELEASED_IMAGE, "--image-only", "--rate", 2400) / "ctsat_diff3.json"
    settings = json.loads(earlier.read_text())["settings"]
    assert (settings["rate"], settings["frequency"], settings["clip_level"]) == (2400, 60, 90)
    assert main(["export", "diff3", "--from", str(earlier), "--image-only", "--out", str(tmp_path)]) == 2
    assert "overwrite an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ('"format": 1', '"format": 2', "format 2"),
        ('"format": 1,', "", "not a file that"),
        ("{", "", "not JSON"),
        ('"rate": 1200', '"rate": "1200"', "settings.rate must be a number"),
        ('"rate": 1200', '"rate": NaN', "positive number"),
        ('"rate": 1200, ', "", "lacks the key 'rate'"),
        ('"clip_level"', '"clip"', "'clip'"),
        ("[43.313, 0.005]", "[43.313]", "excitation[0] must be a list of 2"),
        ('"channels": 2', '"channels": true', "whole number"),
    ],
)
def test_a_damaged_image_file_is_refused(tmp_path, capsys, right, wrong, cause):
    (tmp_path / "bad.json").write_text(RELEASED_IMAGE.read_text().replace(right, wrong, 1))
    assert main(["export", "diff3", "--from", str(tmp_path / "bad.json"), "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr().err
    assert "bad.json" in said and cause in said and not (tmp_path / "out").exists()


def test_a_bay_is_built_in_and_stored(tmp_path):
    (tmp_path / "bay.toml").write_text(BAY)
    folder = export(tmp_path / "ip", "compensator", "--bay", tmp_path / "bay.toml", "--name", "c", "--image-only")
    stored = json.loads((folder / "c.json").read_text())
    assert [channel["settings"]["full_scale"] for channel in stored["bay"]["channels"]] == [500, 250, 500, 500]
    assert stored["bay"]["sets"][0]["phases"] == [0, 1, 2] and stored["channels"] == 4
    header = (folder / "c_image.h").read_text()
    assert f"{{{500 / 2**17}, {250 / 2**17}, " in header and "HV" not in header

    again = export(tmp_path / "again", "compensator", "--from", folder / "c.json", "--name", "c", "--image-only")
    assert (again / "c_image.h").read_text() == header


@pytest.mark.slow
def test_a_bay_with_a_residual_passes_its_bench(tmp_path):
    (tmp_path / "bay.toml").write_text(BAY)
    export(tmp_path, "compensator", "--bay", tmp_path / "bay.toml", "--name", "c", "--program-words", 3072)
    residual = [line for line in (tmp_path / "c_vectors.hex").read_text().splitlines() if re.match(r"\w", line)][3::4]
    assert any(int(line.split("_")[1], 16) & Status.COMPENSATED for line in residual)
    assert "PASS: 320 results" in simulators.verilator(tmp_path, ["c_tb.v", "c.v"])
    assert "PASS: 12 results" in simulators.icarus(tmp_path, ["c_tb.v", "c.v"], "2012", "+instants=3")
    assert "| residual of HV &#124; &#60;b&#62; |" in (tmp_path / "c.md").read_text()


def test_an_image_file_whose_parts_disagree_is_refused(detector, tmp_path, capsys):
    (tmp_path / "edited.json").write_text((detector / "feeder_1.json").read_text().replace("1600", "2400", 1))
    assert main(["export", "moment", "--from", str(tmp_path / "edited.json"), "--out", str(tmp_path)]) == 2
    assert "disagree" in capsys.readouterr().err


def test_the_ports_are_flat_and_the_data_sheet_lists_exactly_them(detector):
    verilog = (detector / "feeder_1.v").read_text()
    ports = re.search(r"module feeder_1\((.*?)\);", verilog, re.DOTALL)[1].replace(",", " ").split()
    sheet = (detector / "feeder_1.md").read_text()
    assert sorted(ports) == sorted(re.findall(r"^\| `(\w+)` \| (?:in|out) ", sheet, re.MULTILINE))
    assert all(module.lstrip("\\").startswith("feeder_1") for module in re.findall(r"^module (\S+)", verilog, re.M))
    assert not re.search(r"\\\S*\[", verilog) and ".py" not in verilog
    assert json.loads((detector / "feeder_1.json").read_text())["format"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["moment", "--method", "ar"], "export the compensator"),
        (["seo", "--channels", "9"], "1 to 8 channels"),
        (["moment", "--phases", "IA,IB,IC", "--sum"], "cannot sum a set"),
        (["moment", "--name", "../up"], "letters, digits"),
        (["moment", "--name", "2nd"], "letters, digits"),
        (["moment", "--name", ""], "letters, digits"),
        (["moment", "--name", "logic"], "keyword"),
        (["compensator", "--clock", "5"], "clock cycles a sample"),
        (["compensator", "--clock", "nan"], "positive number"),
        (["compensator", "--program-words", "512"], "instruction words"),
    ],
)
def test_a_core_that_could_not_work_is_not_written(tmp_path, capsys, words, cause):
    assert main(["export", *words, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
