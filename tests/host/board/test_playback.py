import argparse

from ctsat.host.board.playback import Playback, add_playback_flags
from ctsat.spec.settings import Settings
from support.records import CT_TEXT, fault, save_csv


def test_primary_values_take_their_ratio_from_a_folder_of_ct_files_as_in_a_run(tmp_path):
    save_csv(tmp_path / "Event.csv", fault()[0], IA=200 * fault()[1])
    (tmp_path / "event.TOML").write_text(CT_TEXT + 'ratio = "1000:5"')
    parser = argparse.ArgumentParser()
    add_playback_flags(parser)
    arguments = parser.parse_args([str(tmp_path / "Event.csv"), "--method", "snlls", "--ct", str(tmp_path)])
    ((_, settings, _),) = Playback(arguments, Settings(4000)).pieces()
    assert (settings.method, settings.ct.resistance, settings.rated_current) == ("snlls", 4, 5)
