"""A bay on a board: what is stored, what is refused, and a set from the ADC's pins to the serial pins."""

import argparse
import dataclasses
import json
import zlib

import numpy as np
import pytest

from ctsat.boards.board import find
from ctsat.host.board import device, flags, selftest
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import Status
from ctsat.spec.link.setup import Setup, usual_setup
from support.boards import ICEBREAKER, QUICK_ULX3S, ULX3S, Rig, saturating

BAY = """
format_version = 1
name = "Transformer 1"
[[set]]
name = "HV"
phases = ["IA", "IB", "IC"]
residual = "IN"
ratio = "400:1"
full_scale = 100
ct = "hv"
[[set]]
name = "LV"
phases = ["Ia", "Ib", "Ic"]
residual = "In"
derived = true
ratio = "2000:5"
[ct.hv]
resistance = 4.0
inductance = 0.0
frequency = 50.0
excitation = [[40, 0.015], [220, 0.09], [280, 0.7], [310, 7.0]]
"""
ETHERNET = '[ethernet]\n[[ethernet.voltage]]\nname = "UA"\ninput = 8\nfull_scale = 2e5\n'


def parsed(*words):
    parser = argparse.ArgumentParser()
    flags.add_clock_flag(parser)
    flags.add_setup_flags(parser)
    return parser.parse_args([*map(str, words)])


@pytest.fixture
def bay(tmp_path):
    def flag(text=BAY):
        (tmp_path / "bay.toml").write_text(text)
        return "--bay", tmp_path / "bay.toml"

    return flag


def test_the_board_keeps_the_whole_bay_and_later_flags_change_only_what_they_name(bay):
    setup = flags.changed_setup(usual_setup(ULX3S), parsed(*bay(), "--offset", "IB=1", "--offset", "Ib=1"))
    assert (setup.name, setup.channels, len(setup.bay.sets)) == ("Transformer 1", 8, 2)
    assert [setup.calibration_of(place).offset for place in (1, 5)] == [1 / 100, 1 / 500]
    kept = Setup.from_description(setup.describe())
    assert kept == setup
    changed = flags.changed_setup(kept, parsed("--full-scale", "LV=300"))
    assert [each.settings.full_scale for each in changed.bay.channels] == [100] * 4 + [300] * 4
    assert (changed.name, changed.bay.sets, changed.calibration) == (setup.name, setup.bay.sets, setup.calibration)


def test_channels_that_are_all_alike_are_still_described_in_format_1():
    setup = flags.changed_setup(usual_setup(ULX3S), parsed("--channels", 3, "--full-scale", 200))
    fields = json.loads(zlib.decompress(setup.describe()))
    assert list(fields) == ["format", "settings", "channels", "source", "calibration", "stream", "phasors"]
    assert (fields["format"], fields["channels"], fields["settings"]["full_scale"]) == (1, 3, 200)


def test_two_sets_with_residuals_fit_the_ulx3s_at_4800_samples_a_second(bay):
    image = flags.changed_setup(usual_setup(ULX3S), parsed(*bay())).image(ULX3S)
    assert (image.settings.rate, image.settings.method, len(image.bay.sets)) == (4800, "auto", 2)


def test_each_channel_clips_at_its_own_rail():
    setup = flags.changed_setup(usual_setup(ICEBREAKER), parsed("--gain", "2=0.5"))
    levels = [each.settings.clip_level for each in setup.image(ICEBREAKER).bay.channels]
    assert levels[0] is None and levels[1] == pytest.approx(250, rel=0.002)


def test_ethernet_is_built_in_only_where_the_bay_file_asks_and_a_replay_sends_nothing(bay):
    assert flags.built_for(find("ulx3s"), parsed(*bay())) == ULX3S
    arguments = parsed(*bay(BAY + ETHERNET), "--offset", "UA=200", "--method", "ar")
    board = flags.built_for(find("ulx3s"), arguments)
    setup = flags.changed_setup(usual_setup(ULX3S), arguments)
    assert setup.calibration_of(7).offset == 0.001 and Setup.from_description(setup.describe()) == setup
    assert max(dict(setup.image(board).outer_writes)) >= 0xF400
    assert max(dict(dataclasses.replace(setup, source="host").image(board).outer_writes)) < 0xF400
    with pytest.raises(Refusal, match="build it again with this bay file"):
        setup.image(ULX3S)
    with pytest.raises(Refusal, match="icebreaker has no Ethernet"):
        flags.built_for(find("icebreaker"), arguments)


@pytest.mark.slow
def test_sets_give_the_golden_models_bits_from_pin_to_pin(bay):
    phases = saturating(3, 2400)
    signal = np.column_stack([phases, phases.sum(axis=1).clip(-1, 1), -phases, phases[:, 0]])
    rig = Rig(QUICK_ULX3S, signal, 2400)
    setup = flags.changed_setup(rig.usual, parsed(*bay(), "--rate", 2400, "--gain", "Ib=-1.01", "--phasors"))
    rig.generation = device.apply(rig.link, setup.image(QUICK_ULX3S))
    results = rig.assert_golden(setup, rig.frames(170))
    assert (results["status"][:, [3, 7]] & Status.COMPENSATED.value).any(axis=0).all()


def test_the_selftest_finds_a_wrong_bit_and_a_failing_adc(monkeypatch):
    def one_bit_off(*arguments):
        results = real(*arguments)
        results["status"][9, 1] ^= 1
        return results

    rig, real = Rig(ICEBREAKER), selftest.replay.replay
    monkeypatch.setattr(selftest.replay, "replay", one_bit_off)
    state, adc = device.read_state(rig.link), rig.board.parts["ad7476a"]

    def loose_wire(octets):
        adc.fail(int(rig.board.seconds * 4800) % 64 == 63)
        return octets

    rig.cable.inward = loose_wire
    findings = selftest.SelfTest(rig.link, state).findings(0)
    failed = {name: finding.detail for name, finding in findings if finding.verdict is selftest.Verdict.FAIL}
    assert list(failed) == ["ADC", "moment detector"] and "sample 9 of channel 2" in failed["moment detector"]
    assert rig.link.register("checksum") == state.status["checksum"]


@pytest.mark.parametrize("detector", ULX3S.detectors)
def test_the_selftests_currents_move_every_detectors_flag_on_every_channel(detector):
    image = Setup(dataclasses.replace(selftest.PLAIN, detector=detector), 8, "host").image(ULX3S)
    flagged = selftest.core.run(image, selftest.exercise.currents(selftest.PLAIN, 8, 6, 0))["status"] & 1
    assert (np.abs(np.diff(flagged.astype(int), axis=0)).sum(axis=0) >= 2).all()


@pytest.mark.slow
def test_the_ulx3s_passes_its_selftest():
    rig = Rig(QUICK_ULX3S, saturating(8))
    findings = dict(selftest.SelfTest(rig.link, device.read_state(rig.link)).findings(0))
    assert {finding.verdict for finding in findings.values()} == {selftest.Verdict.PASS} and len(findings) == 10
    assert int(findings["floating-point unit"].detail.split()[0]) > 0.9 * ULX3S.program_words
