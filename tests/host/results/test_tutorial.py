import re
import shlex
import shutil
from pathlib import Path

import pytest

from support.records import ctsat

PAGE = Path(__file__).parents[3] / "docs/tutorial-record.md"


def test_the_tutorial_can_be_followed_and_says_what_happens(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, said = PAGE.read_text(encoding="utf-8"), ""
    for command in re.findall(r"^    ctsat (.*)", text, re.MULTILINE):
        if "recordings/" in command:
            (tmp_path / "recordings").mkdir()
            for name in ("fault.cfg", "fault.dat"):
                shutil.copy(name, "recordings")
        said += ctsat(capsys, *shlex.split(command)).out
    advice = r"IA saturates at (\d+) % of what its CT file promises: check the burden"
    report = Path("out/fault.html").read_text(encoding="utf-8")
    assert int(re.search(advice, report)[1]) == pytest.approx(int(re.search(advice, text)[1]), abs=2)
    assert float(re.search(r"saturation voltage +([\d.]+) V \(", said)[1]) == pytest.approx(170, rel=0.05)
    as_found, as_drawn = map(float, re.findall(r"([\d.]+) ms fully offset", said))
    assert as_found < as_drawn
    assert "./fault.html" in Path("results/ctsat-summary.html").read_text(encoding="utf-8")
