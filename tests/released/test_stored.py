"""What users stored with commit 93662ea, which wrote every file in stored/, still opens and is still written."""

import dataclasses
import json
import runpy
import shutil
import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest

from ctsat.golden import registers
from ctsat.golden.image import configure
from ctsat.golden.link.packets import Decoder, Kind, Message, unpack_results
from ctsat.golden.settings import CurrentTransformer, Settings
from ctsat.host import api
from ctsat.host.board.device import read_state
from ctsat.host.board.link import Link
from ctsat.host.cli import main

STORED = Path(__file__).parent / "stored"


def stored(name):
    return json.loads((STORED / name).read_text())


def within(then, now):
    """Whether `now` holds all of `then`, though it may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and within(value, now[key]) for key, value in then.items())
    if isinstance(then, list):
        return len(then) == len(now) and all(map(within, then, now))
    return then == now


@pytest.mark.parametrize("page", sorted(path.stem for path in (STORED / "examples").iterdir()))
def test_the_programs_of_the_released_manual_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(STORED / f"examples/{page}.txt"))  # each holds its own assertions


def test_a_ct_file_opens_whole():
    written = tomllib.loads((STORED / "ct.toml").read_text())
    assert written.pop("format_version") == 1 and written.pop("ratio") == "1200:5"
    assert within(written, dataclasses.asdict(api.read_ct(STORED / "ct.toml")))
    assert main(["ct", str(STORED / "ct.toml")]) == 0


def test_a_result_is_known_as_one_and_keeps_its_keys_and_columns(tmp_path):
    """Results lie beside their recording, so a run that did not know them would take them for recordings."""
    for file in (*STORED.glob("fault.*"), *(STORED / "result").iterdir()):
        shutil.copy(file, tmp_path)
    # A result holds its recording's whole path, which the stored one cannot.
    (tmp_path / "fault.json").write_text(
        json.dumps(stored("result/fault.json") | {"source": str(tmp_path / "fault.cfg")})
    )
    assert main(["run", str(tmp_path), "--out", str(tmp_path), "--method", "ar", "--jobs", "1"]) == 0
    assert sorted(path.name for path in tmp_path.glob("fault*.json")) == ["fault.json"]

    then, now = stored("result/fault.json"), json.loads((tmp_path / "fault.json").read_text())
    assert set(then) <= set(now) and set(then["channels"][0]) <= set(now["channels"][0])
    same = ("format", "format_version", "station", "start", "samples", "rates", "method", "detector", "frequency")
    assert within({key: then[key] for key in same}, now)
    same = ("number", "name", "unit", "rated_current", "full_scale", "clip_level", "core_rates", "peak_before")
    assert within({key: then["channels"][0][key] for key in same}, now["channels"][0])

    then, now = ((folder / "fault.csv").read_text().splitlines() for folder in (STORED / "result", tmp_path))
    assert now[0].startswith(then[0])
    assert np.allclose(*(np.loadtxt(rows[1:], delimiter=",")[:, :2] for rows in (then, now)), rtol=0, atol=1e-9)


def test_a_built_folder_still_loads(tmp_path, monkeypatch):
    """That a new build's report has all of this one's keys is tested beside the builds."""
    shutil.copy(STORED / "report.json", tmp_path)
    (tmp_path / "icebreaker.bin").write_bytes(b"bits")
    (loader := tmp_path / "loader").write_text(f"#!/bin/sh\necho \"$@\" > '{tmp_path}/words'\n")
    loader.chmod(0o755)
    monkeypatch.setenv("OPENFPGALOADER", str(loader))
    assert main(["load", str(tmp_path)]) == 0
    assert "icebreaker.bin" in (tmp_path / "words").read_text()
    assert (tmp_path / "report.json").read_bytes() == (STORED / "report.json").read_bytes()


def test_an_exported_image_keeps_its_checksum_rule_and_its_settings_compile():
    document = stored("export.json")
    writes = [(address // 4, data) for address, data in document["writes"]]
    assert registers.checksum(writes[:-1]) == writes[-1][1] == document["checksum"]
    fields = document["settings"]
    fields["ct"] = CurrentTransformer(**fields["ct"] | {"excitation": tuple(map(tuple, fields["ct"]["excitation"]))})
    image = configure(Settings(**fields | {"snlls": api.SnllsOptions(**fields["snlls"])}), document["channels"])
    assert (image.delay, image.settings.amperes_per_code) == (document["delay_samples"], document["amperes_per_code"])


class ReleasedBoard:
    """A serial port behind which a released bitstream's registers answer, by the released manual's rules alone."""

    name, in_waiting = "released", 0

    def __init__(self):
        self.words, self.line = stored("link.json")["registers"], b""

    def write(self, request):
        assert request[:2] == b"\xc5\x11" and zlib.crc32(request[:9]).to_bytes(4, "little") == request[9:]
        first = int.from_bytes(request[3:5], "little")
        for address in range(first, first + request[5] + 1):
            word = self.words.get(f"{address:04X}", 0)
            reply = bytes([0xC5, 0x18, request[2]]) + address.to_bytes(2, "little") + word.to_bytes(4, "little")
            self.line += reply + zlib.crc32(reply).to_bytes(4, "little")

    def read(self, size):
        octets, self.line = self.line, b""
        return octets


def test_a_board_with_the_released_bitstream_is_understood():
    state = read_state(Link(ReleasedBoard()))
    assert within(stored("link.json")["setup"], dataclasses.asdict(state.setup))
    board = state.capabilities
    assert (board.board, board.clock_hz, board.channels, board.detectors) == ("icebreaker", 24_000_000, 2, ("moment",))
    assert (state.streamed, state.delay) == ([0, 1], 1)


def test_packets_are_the_same_on_the_line():
    assert Message(Kind.WRITE, 7, 0xF000, 4_800_000).encode() == bytes.fromhex("C5 12 07 00 F0 00 3E 49 00 FA 36 1A A8")
    link = stored("link.json")
    frames = Decoder().feed(bytes.fromhex(link["line"]))
    assert [frame.sequence for frame in frames] == link["sequence"] != []
    fields = ["measured", "compensated", "real", "imaginary", "status"]
    assert within(link["results"], unpack_results(frames)[fields].tolist())
