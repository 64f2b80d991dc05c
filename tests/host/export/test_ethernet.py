"""`ctsat export publisher` and `subscriber`, in their own benches."""

import re

import pytest

from ctsat.host.cli import main
from support import simulators
from support.ethernet import needs_tshark, tshark, write_pcap

SET = """format_version = 1
rate = 4800
ratio = "2000:5"
[[set]]
name = "HV"
phases = ["IA", "IB", "IC"]
"""
TWO_SETS = f"""{SET}[[set]]
name = "LV"
phases = ["Ia2", "Ib2", "Ic2"]
[ethernet]
name = "T1"
profile = "F4800S2"
"""
BAYS = {"publisher": TWO_SETS, "subscriber": f'{SET}[ethernet.subscribe]\nsv_id = "OtherMU01"\nappid = 0x4005\n'}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ip")
    for kind, text in BAYS.items():
        (bay := folder / f"{kind}.toml").write_text(text)
        assert main(["export", kind, "--bay", str(bay), "--clock", "25", "--name", kind, "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("mode", [pytest.param("2005", marks=pytest.mark.slow), "2012"])
@pytest.mark.parametrize("kind", BAYS)
def test_it_passes_its_bench(exported, kind, mode):
    assert "PASS" in simulators.icarus(exported, [f"{kind}_tb.v", f"{kind}.v"], mode)


@pytest.mark.slow
@pytest.mark.parametrize("kind", BAYS)
def test_it_passes_its_bench_in_verilator(exported, kind):
    assert "PASS" in simulators.verilator(exported, [f"{kind}_tb.v", f"{kind}.v"])


@pytest.mark.parametrize("kind", BAYS)
def test_it_is_clean_under_lint_and_its_bench_sees_a_wrong_bit(exported, kind, tmp_path):
    assert simulators.lint(exported, f"{kind}.v") == []
    lines = (exported / f"{kind}_vectors.hex").read_text().splitlines()
    lines[-3] = f"{int(lines[-3], 16) ^ 1:x}"
    (tmp_path / "wrong.hex").write_text("\n".join(lines))
    sources = [exported / f"{kind}_tb.v", exported / f"{kind}.v"]
    assert "a packet differs" in simulators.icarus(tmp_path, sources, "2005", "+vectors=wrong.hex", status=1)


@needs_tshark
def test_the_frames_that_the_publisher_must_give_are_sampled_values_to_tshark(exported, tmp_path):
    beats = [
        int(line, 16)
        for line in (exported / "publisher_vectors.hex").read_text().split("// m_axis")[1].split("\n")[1:-1]
    ]
    ends = [place + 1 for place, beat in enumerate(beats) if beat >> 9]
    frames = [bytes(beat & 0xFF for beat in beats[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
    read = tshark(write_pcap(tmp_path / "out.pcap", frames), "sv", "sv.svID", "sv.smpCnt")
    assert read == [
        [[name] * 2, counts]
        for counts in (["4798", "4799"], ["0", "1"], ["2", "3"])
        for name in ("T1MU0101", "T1MU0201")
    ]


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        (None, ["publisher", "--clock", "50"], "needs --bay"),
        (TWO_SETS, ["publisher"], "give --clock"),
        (TWO_SETS, ["publisher", "--clock", "10"], "25 MHz or more"),
        (TWO_SETS, ["publisher", "--clock", "50", "--image-only"], "built in"),
        (SET, ["publisher", "--clock", "50"], r"bay.toml: .* \[ethernet\]"),
        (TWO_SETS, ["subscriber", "--clock", "50"], r"\[ethernet.subscribe\]"),
        (TWO_SETS, ["publisher", "--clock", "50", "--rate", "4000"], "bay.toml.*needs a rate of 4800"),
    ],
)
def test_what_could_not_work_is_refused(tmp_path, capsys, text, words, cause):
    if text:
        (tmp_path / "bay.toml").write_text(text)
        words = [*words, "--bay", str(tmp_path / "bay.toml")]
    assert main(["export", *words, "--out", str(tmp_path / "out")]) == 2
    assert re.search(cause, capsys.readouterr().err) and not (tmp_path / "out").exists()
