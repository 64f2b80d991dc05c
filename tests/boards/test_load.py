"""`ctsat load`, with a script in openFPGALoader's place."""

import pytest

from ctsat.host.cli import main


@pytest.fixture
def loader(tmp_path, monkeypatch):
    def install(says="", status=0):
        script = tmp_path / "loader"
        script.write_text(f"#!/bin/sh\nprintf '%s\\n' \"$@\" > '{tmp_path}/words'\necho '{says}' >&2\nexit {status}\n")
        script.chmod(0o755)
        monkeypatch.setenv("OPENFPGALOADER", str(script))
        return tmp_path / "words"

    install()
    return install


def built(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).write_bytes(b"bits")
    return str(folder)


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        ("ulx3s.bit", [], ["--board", "ulx3s", "--write-sram"]),
        ("ulx3s.bit", ["--flash"], ["--board", "ulx3s", "--write-flash", "--verify"]),
        ("icebreaker.bin", [], ["--board", "ice40_generic", "--write-flash", "--verify"]),
    ],
)
def test_the_loader_is_told_the_board_and_the_file(loader, tmp_path, file, flags, words):
    folder = tmp_path / "a $(folder); here"
    assert main(["load", built(folder, file), *flags]) == 0
    assert loader().read_text().splitlines() == [*words, str(folder / file)]


@pytest.mark.parametrize(
    ("says", "advice"),
    [
        ("error while loading shared libraries: libftdi1.so.2: cannot open shared object file", "apt install libftdi1"),
        ("unable to open ftdi device: -3 (device not found)", "no ulx3s was found"),
        ("unable to open ftdi device: -4 (usb_open() failed)", "udev rules"),
        ("mismatch between target idcode and bitstream idcode", "--device"),
        ("something new", "status 1: something new"),
    ],
)
def test_a_failure_is_explained(loader, tmp_path, capsys, says, advice):
    loader(says, 1)
    assert main(["load", built(tmp_path, "ulx3s.bit")]) == 2
    assert advice in capsys.readouterr().err


@pytest.mark.parametrize(
    "says",
    ["Wait for CDONE \x1b[31mFAIL\x1b[0m", "Verification failed at 4096", "Error: block protection is set", "Fail"],
)
def test_a_failure_is_seen_although_the_loader_exits_with_0(loader, tmp_path, capsys, says):
    loader(says, 0)
    assert main(["load", built(tmp_path, "icebreaker.bin")]) == 2
    assert "loaded" not in capsys.readouterr().out


def test_a_good_load_is_no_failure_whatever_its_file_is_called(loader, tmp_path):
    folder = built(tmp_path / "error", "icebreaker.bin")
    loader(f"Open file {folder}/icebreaker.bin DONE\nVerifying write\nWait for CDONE DONE")
    assert main(["load", folder]) == 0


@pytest.mark.parametrize(
    ("files", "words", "cause"),
    [
        ([], [""], "no bitstream here"),
        ([], ["absent"], "no such file"),
        (["ulx3s.bit", "icebreaker.bin"], [""], "choose one"),
        (["mine.bit"], ["mine.bit"], "with --board"),
        (["mine.bit"], ["mine.bit", "--board", "icebreaker"], "takes a .bin"),
    ],
)
def test_nothing_is_loaded_unless_the_bitstream_is_clear(loader, tmp_path, capsys, files, words, cause):
    assert main(["load", f"{built(tmp_path, *files)}/{words[0]}", *words[1:]]) == 2
    assert cause in capsys.readouterr().err and not loader().exists()
