import argparse

import numpy as np

from ctsat.host.board import flags
from ctsat.host.board.playback import Playback, add_playback_flags
from ctsat.spec.link.setup import Setup
from ctsat.spec.settings import Settings
from support.records import CT_TEXT, fault, save_csv


def test_primary_values_take_their_ratio_from_a_folder_of_ct_files_as_in_a_run(tmp_path):
    save_csv(tmp_path / "Event.csv", fault()[0], IA=200 * fault()[1])
    (tmp_path / "event.TOML").write_text(CT_TEXT + 'ratio = "1000:5"')
    parser = argparse.ArgumentParser()
    add_playback_flags(parser)
    arguments = parser.parse_args([str(tmp_path / "Event.csv"), "--method", "snlls", "--ct", str(tmp_path)])
    (piece,) = Playback(arguments, Setup(Settings(4000), 1, "host")).pieces()
    settings = piece.bay.channels[0].settings
    assert (settings.method, settings.ct.resistance, settings.rated_current) == ("snlls", 4, 5)


def test_a_bays_inputs_get_their_own_channels_as_secondary_fractions_at_the_boards_rate(tmp_path):
    wave = np.sin(2 * np.pi * 50 * np.arange(400) / 4000)
    save_csv(tmp_path / "load.csv", np.arange(400) / 4000, IA=1000 * wave, IB=-500 * wave)
    channels = (f'[[channel]]\nname = "{name}"\nfull_scale = {scale}\n' for name, scale in (("IB", 25), ("IA", 100)))
    (tmp_path / "bay.toml").write_text('format_version = 1\nratio = "1000:5"\nside = "primary"\n' + "".join(channels))
    parser = argparse.ArgumentParser()
    add_playback_flags(parser)
    flags.add_adc_flag(parser)
    arguments = parser.parse_args([str(tmp_path / "load.csv"), "--bay", str(tmp_path / "bay.toml")])
    usual = Setup(Settings(4800), 8, "ad7606")
    signal = Playback(arguments, usual).on_inputs(flags.with_bay_flags(usual, arguments))
    expected = np.sin(2 * np.pi * 50 * np.arange(480) / 4800)[:, None] * [-0.1, 0.05]
    np.testing.assert_allclose(signal[20:-20], expected[20:-20], atol=2e-4)
