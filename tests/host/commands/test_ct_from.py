"""`ctsat ct --from RECORD`."""

import re

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.ct.performance import flux_at as file_flux_at
from support.events import TIME, flux_at, primary, secondaries, secondary
from support.records import ctsat, save_csv

OHMS = ("--winding", 1, "--burden", 3)


def learn(capsys, folder, *words, status=0, **channels):
    record = save_csv(folder / "x.csv", TIME, **channels)
    return ctsat(capsys, "ct", "--from", record, "--out", folder / "ct.toml", *words, status=status)


def test_the_file_holds_the_ct_of_the_channel_that_saturated(tmp_path, capsys):
    ran = learn(capsys, tmp_path, *OHMS, I_feeder=primary(TIME), I_bus=secondary(lag=0.001, remanence=0.5))
    ct = api.read_ct(tmp_path / "ct.toml")
    assert "channel 2 I_bus, saturated both ways" in ran.out and not ran.err
    assert (ct.resistance, ct.frequency, ct.inductance) == (4, 50, pytest.approx(0.004, rel=0.1))
    assert [file_flux_at(ct, each) for each in (2, 10, 50)] == pytest.approx(
        flux_at(np.array([2, 10, 50]), 0.6), rel=0.02
    )
    assert float(re.search(r"remanence +(\d+)", ran.out)[1]) == pytest.approx(50, abs=5)


def test_without_a_resistance_the_flux_over_it_is_still_right(tmp_path, capsys):
    ran = learn(capsys, tmp_path, IA=secondary())
    ct = api.read_ct(tmp_path / "ct.toml")
    assert file_flux_at(ct, 10) / ct.resistance == pytest.approx(0.6 / 4, rel=0.02)
    assert "V per ohm" in ran.out and "1 ohm" in ran.err and "1 ohm" in (tmp_path / "ct.toml").read_text()


def test_primary_amperes_need_the_ratio(tmp_path, capsys):
    assert "--ratio" in learn(capsys, tmp_path, *OHMS, status=2, IA=240 * secondary()).err
    learn(capsys, tmp_path, *OHMS, "--ratio", "1200:5", IA=240 * secondary())
    assert file_flux_at(api.read_ct(tmp_path / "ct.toml"), 10) == pytest.approx(0.6, rel=0.02)


def test_one_way_the_file_carries_its_doubt_unless_the_remanence_is_given(tmp_path, capsys):
    assert "only bounded" in learn(capsys, tmp_path, *OHMS, IA=secondary(knee=2.0)).err
    assert "only bounded" in (tmp_path / "ct.toml").read_text()
    assert not learn(capsys, tmp_path, *OHMS, "--remanence", 0, IA=secondary(knee=2.0)).err
    assert file_flux_at(api.read_ct(tmp_path / "ct.toml"), 10) == pytest.approx(2.0, rel=0.03)


def test_a_set_gives_its_return_lead(tmp_path, capsys):
    a, b, c = secondaries(((70, 60), (70, 180), (0, 0)), 0.7, lead=2.0)
    learn(capsys, tmp_path, *OHMS, "--channel", "IA", IA=a, IB=b, IC=c)
    ct = api.read_ct(tmp_path / "ct.toml")
    assert (ct.neutral_resistance, file_flux_at(ct, 10)) == (pytest.approx(2, abs=0.3), pytest.approx(0.7, rel=0.04))


@pytest.mark.parametrize(
    ("current", "words", "message"),
    [
        (primary(TIME), "", "did not saturate"),
        (np.clip(secondary(), -50, 50), "", "clipped"),
        (np.where(np.arange(len(TIME)) % 100, secondary(), np.nan), "", "without a gap"),
        (secondary(), "--burden 3", "both --winding and --burden"),
        (secondary(), "--burden 0 --winding 0", "cannot both be 0"),
        (secondary(), "--inductance 1mH", "does not go with --from"),
        (secondary(), "--remanence 60", "0.6"),
        (secondary(), "--at nan", "not within"),
        (secondary(), "--channel IZ", "no channel"),
    ],
)
def test_refusals_leave_no_file(tmp_path, capsys, current, words, message):
    assert message in learn(capsys, tmp_path, *words.split(), status=2, IA=current).err
    assert not (tmp_path / "ct.toml").exists()


def test_the_record_is_never_overwritten(tmp_path, capsys):
    record = save_csv(tmp_path / "x.csv", TIME, IA=secondary())
    assert "overwrite" in ctsat(capsys, "ct", "--from", record, "--out", record, status=2).err
