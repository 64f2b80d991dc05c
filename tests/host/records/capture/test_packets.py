import pytest

from ctsat.host.records.capture.packets import read_packets, write_packets
from support.captures import packets, pcapng
from support.ethernet import needs_tshark, tshark

SENT = [(time + 7, frame + bytes(k)) for k, (time, frame) in enumerate(packets(range(3997, 4003)))]


@needs_tshark
@pytest.mark.parametrize("name", ["x.pcap", "x.pcapng"])
def test_frames_keep_their_bytes_and_nanoseconds(tmp_path, name):
    write_packets(tmp_path / name, SENT)
    theirs = tshark(tmp_path / name, "", "frame.time_epoch", "frame.len")
    assert [(int(time.replace(".", "")), int(size)) for (time,), (size,) in theirs] == [(t, len(f)) for t, f in SENT]
    assert list(read_packets(tmp_path / name, [])) == SENT


def test_each_section_has_its_own_interfaces_and_byte_order(tmp_path):
    write_packets(path := tmp_path / "x.pcapng", SENT[3:])
    path.write_bytes(pcapng(SENT[:3], ">") + path.read_bytes())
    read = list(read_packets(path, []))
    assert [frame for _, frame in read] == [frame for _, frame in SENT]
    assert read[3:] == SENT[3:]
