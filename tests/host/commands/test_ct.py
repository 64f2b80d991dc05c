import math
import re

import numpy as np
import pytest

from ctsat.host.api import read_ct
from support.records import CT_TEXT, INCEPTION, ctsat, fault


def amperes_at(ct, volts):
    return math.exp(np.interp(math.log(volts), *np.log(ct.excitation).T))


def figure(pattern, text):
    return float(re.search(pattern, text)[1])


def test_c400_gives_10_amperes_at_400_volts_plus_the_windings_drop(tmp_path, capsys):
    ctsat(capsys, "ct", "--class", "C400", "--ratio", "1200:5", "--winding", 0.6, "--out", tmp_path / "ct.toml")
    ct = read_ct(tmp_path / "ct.toml")
    assert (ct.resistance, ct.frequency) == (2.6, 60)  # the standard burden: 2 ohm and 9.2 mH
    assert ct.inductance == pytest.approx(0.0092, rel=0.01)
    assert amperes_at(ct, 100 * abs(2.6 + 3.464j)) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    "words", [("--class", "5P20", "--va", 15), ("--class", "5P20", "--va", "15VA"), ("--class", "15 VA 5p20")]
)
def test_5p20_gives_5_percent_at_20_times_the_rating(tmp_path, capsys, words):
    ctsat(capsys, "ct", *words, "--ratio", "1000/1", "--winding", 4, "--burden", "1,5", "--out", tmp_path / "ct.toml")
    ct = read_ct(tmp_path / "ct.toml")
    assert (ct.resistance, ct.inductance, ct.frequency) == (5.5, 0, 50)
    assert amperes_at(ct, 20 * abs(16 + 9j)) == pytest.approx(1, rel=0.01)


def test_points_and_the_knee(tmp_path, capsys):
    volts = np.geomspace(10, 500, 300)
    np.savetxt(tmp_path / "points.csv", np.c_[volts, 1e-4 * volts + (volts / 400) ** 20], delimiter=",")
    ran = ctsat(capsys, "ct", "--points", tmp_path / "points.csv", "--winding", 1, "--burden", 2, "--frequency", 50)
    knee = (0.4e-4 * 400**20 / (1.1**20 - 1.5)) ** (1 / 19)  # I(1.1 V) = 1.5 I(V), solved
    assert figure(r"knee +([\d.]+)", ran.out) == pytest.approx(knee, rel=0.005)


def test_time_to_saturate_agrees_with_a_simulation_and_the_hand_formula(tmp_path, capsys):
    (tmp_path / "ct.toml").write_text(CT_TEXT)
    current, x_over_r = 70 / math.sqrt(2), 100 * math.pi * 0.05
    words = ("--ratio", "1000:5", "--fault", f"{0.2 * current:.4f} KA", "--x-over-r", x_over_r)
    out = ctsat(capsys, "ct", tmp_path / "ct.toml", *words).out
    time, secondary, primary = fault(20_000)
    offset = figure(r"([\d.]+) ms fully offset", out)
    assert offset == pytest.approx(1000 * (time[np.argmax(primary - secondary > 7)] - INCEPTION), abs=0.3)
    factor = figure(r"saturation voltage +([\d.]+)", out) / (current * 4)
    envelope = figure(r"([\d.]+) ms by the envelope", out)
    assert envelope == pytest.approx(-50 * math.log(1 - (factor - 1) / x_over_r), abs=0.1)
    assert envelope < figure(r"([\d.]+) ms at the worst", out) < offset
    remanent = ctsat(capsys, "ct", tmp_path / "ct.toml", *words, "--remanence", 0.6).out
    assert figure(r"([\d.]+) ms fully", remanent) < offset
    assert ctsat(capsys, "ct", tmp_path / "ct.toml", *words, "--remanence", "60%").out == remanent
    assert "never fully offset" in ctsat(capsys, "ct", tmp_path / "ct.toml", "--secondary-fault", 1).out


def test_a_curve_without_a_knee_gets_a_warning(tmp_path, capsys):
    (tmp_path / "ct.toml").write_text("resistance = 1\nfrequency = 50\nexcitation = [[10, 0.01], [20, 0.02]]")
    assert "before the knee" in ctsat(capsys, "ct", tmp_path / "ct.toml").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--class 0.5 --ratio 100:5", "no protection class"),
        ("--class 5P20 --ratio 100:5", "--va"),
        ("--class 5P20 --va 15 --winding 1", "--ratio"),
        ("--class C400", "--winding"),
        ("--class C400 --ratio 240", "such as 1200:5"),
        ("--class C400 --winding 1 --fault 9000", "--ratio"),
        ("--class C400 --winding 1 --secondary-fault 90 --remanence 60", "0.6"),
        ("--class C400 --winding 1 --frequency 0", "positive"),
    ],
)
def test_refusals(tmp_path, capsys, words, message):
    assert message in ctsat(capsys, "ct", *words.split(), "--out", tmp_path / "ct.toml", status=2).err
    assert not list(tmp_path.iterdir())
