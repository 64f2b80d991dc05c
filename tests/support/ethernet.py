"""Bays for the Ethernet tests, and other people's decoders."""

import shutil
import struct
import subprocess

import pytest

from ctsat.spec.bay import Bay, BayChannel, PhaseSet
from ctsat.spec.settings import Settings

needs_tshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")


def bay_of(names="IA IB IC", sets=((0, 1, 2),), ratio=(2000, 5), **settings):
    """Each set is its three phases, then any further fields of a `PhaseSet`."""
    each = Settings(**{"rate": 4000, **settings})
    channels = tuple(BayChannel(name, each, ratio) for name in names.split())
    return Bay(channels, tuple(PhaseSet(f"S{k}", given[:3], *given[3:]) for k, given in enumerate(sets, 1)))


def write_pcap(path, frames):
    records = (struct.pack("<IIII", 0, k, len(frame), len(frame)) + frame for k, frame in enumerate(frames))
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records))
    return path


def tshark(path, kind, *fields):
    """For each frame of that kind, each field's values as text. No frame in the file may draw a complaint."""
    names = ["frame.protocols", "_ws.expert", "_ws.malformed", *fields]
    command = ["tshark", "-n", "-r", str(path), "-o", "sv.decode_data_as_phsmeas:TRUE", "-T", "fields"]
    done = subprocess.run([*command, *(f"-e{name}" for name in names)], capture_output=True, text=True, check=True)
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    assert [row for row in rows if row[1] or row[2]] == []
    return [[cell.split(",") for cell in row[3:]] for row in rows if row[0].endswith(kind)]
