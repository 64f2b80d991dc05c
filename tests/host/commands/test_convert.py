import comtrade
from numpy.testing import assert_allclose

from support.records import ROWS, config_text, ctsat, load_csv, save_csv, save_pair, sine


def test_comtrade_to_csv(tmp_path, capsys):
    ctsat(capsys, "convert", save_pair(tmp_path), tmp_path / "y.csv")
    assert (tmp_path / "y.csv").read_text() == "time,IA\n0,2\n0.001,3\n0.002,-2\n0.003,5\n"
    ctsat(capsys, "convert", tmp_path / "x.dat", tmp_path / "y.csv", "--status", "--units")
    assert (tmp_path / "y.csv").read_text().startswith("time [s],IA [A],TRIP\n0,2,0\n0.001,3,1\n")


def test_csv_to_comtrade_and_back(tmp_path, capsys):
    time, current = sine(3840, frequency=60)
    ctsat(capsys, "convert", save_csv(tmp_path / "x.csv", time, IA=current), tmp_path / "y.cfg")
    theirs = comtrade.load(str(tmp_path / "y.cfg"))
    assert (theirs.frequency, theirs.cfg.sample_rates, theirs.cfg.analog_channels[0].uu) == (60, [[3840, 768]], "A")
    ctsat(capsys, "convert", tmp_path / "y.cfg", tmp_path / "z.csv")
    assert_allclose(list(load_csv(tmp_path / "z.csv").values()), [time, current], atol=1e-9)


def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, capsys):
    ran = ctsat(capsys, "convert", save_pair(tmp_path, data=ROWS[:-5]), tmp_path / "y.csv")
    assert "only 3 of the 4 samples" in ran.err
    assert len(load_csv(tmp_path / "y.csv")["IA"]) == 3


def test_what_the_new_file_cannot_hold_is_said(tmp_path, capsys):
    skewed = save_pair(tmp_path, config_text(["1,IA,A,,A,0.5,1,125,-32767,32767,1200,5,S"]))
    assert "skew of up to 125 µs is lost" in ctsat(capsys, "convert", skewed, tmp_path / "y.csv").err
    assert ctsat(capsys, "convert", skewed, tmp_path / "y.cfg").err == ""
    assert comtrade.load(str(tmp_path / "y.cfg")).cfg.analog_channels[0].skew == 125
    assert "125 µs" in ctsat(capsys, "info", tmp_path / "y.cfg").out

    data = "".join(f"{k + 1},{1000 * k + 5_000_000 * (k >= 30)},0,0\n" for k in range(60))
    joined = save_pair(tmp_path, config_text(rates="2\n1000,30\n1000,60"), data)
    assert "analyse the original" in ctsat(capsys, "convert", joined, tmp_path / "y.cfg").err


def test_never_over_the_input(tmp_path, capsys):
    path = save_csv(tmp_path / "x.csv", sine()[0], IA=sine()[1])
    before = path.read_bytes()
    assert "overwrite an input" in ctsat(capsys, "convert", path, path, status=2).err
    assert path.read_bytes() == before
