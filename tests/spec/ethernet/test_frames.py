"""The encoders and decoders, against tshark and open61850."""

import contextlib
import dataclasses
import random

import open61850.goose
import open61850.sv
import pytest

from ctsat.spec.ethernet import goose, sampled_values
from ctsat.spec.ethernet.frames import Header, Malformed, mac_bytes
from ctsat.spec.ethernet.sampled_values import Asdu, Frame
from support.ethernet import needs_tshark, tshark, write_pcap

HEADER = Header(mac_bytes("01-0C-CD-04-00-01"), mac_bytes("02:00:00:00:00:01"), 0x4001, vlan=5, priority=6)
STATUS = goose.Frame(
    HEADER, "A/LLN0$GO$b", "A/LLN0$c", "d", 7, (True, False, True), 1 << 31, 200, 2048, bytes(range(8))
)


def frames():
    """Lengths of one, two and three bytes, tagged and not."""
    draw = random.Random(1)
    for asdus, sv_id, vlan in ((1, "CTSATMU0101", 5), (2, "x" * 34, None), (8, "4000", 0)):
        values = [tuple(draw.randrange(-(1 << 31), 1 << 31) for _ in range(8)) for _ in range(asdus)]
        each = (Asdu(sv_id, 3990 + k, 9, 2, values[k], (0, 1, 3, 0x2000, 0x41, 0, 0, 0x800)) for k in range(asdus))
        yield Frame(dataclasses.replace(HEADER, vlan=vlan, priority=4, simulated=asdus == 2), tuple(each))


@needs_tshark
def test_tshark_reads_what_is_encoded(tmp_path):
    path = write_pcap(tmp_path / "a.pcap", [*map(sampled_values.encode, frames()), goose.encode(STATUS)])
    rows = tshark(path, "sv", "sv.svID", "sv.smpCnt", "sv.meas_value", "sv.meas_quality", "sv.reserve1.s_bit")
    for frame, (names, counts, values, qualities, simulated) in zip(frames(), rows, strict=True):
        assert list(zip(names, map(int, counts), strict=True)) == [(each.sv_id, each.count) for each in frame.asdus]
        assert list(map(int, values)) == [value for each in frame.asdus for value in each.values]
        assert [int(text, 16) for text in qualities] == [word for each in frame.asdus for word in each.qualities]
        assert (simulated[0] in ("1", "True")) == frame.header.simulated
    fields = ("goose.gocbRef", "goose.stNum", "goose.sqNum", "goose.timeAllowedtoLive", "vlan.id", "vlan.priority")
    assert tshark(path, "goose", *fields) == [[["A/LLN0$GO$b"], [str(1 << 31)], ["200"], ["2048"], ["5"], ["6"]]]


@pytest.mark.parametrize("frame", list(frames()))
def test_open61850_encodes_the_same_pdu(frame):
    octets = sampled_values.encode(frame)
    ethernet, pdu = open61850.sv.decode_sv_frame(octets)
    assert (ethernet.app_id, ethernet.vlan_id) == (frame.header.appid, frame.header.vlan)
    assert [asdu.smp_cnt for asdu in pdu.asdus] == [asdu.count for asdu in frame.asdus]
    assert octets.endswith(open61850.sv.encode_sv_pdu(pdu))
    assert sampled_values.decode(octets) == frame


def test_optional_fields_and_a_trailer_from_another_encoder():
    data = open61850.sv.encode_int32_samples([(-5, 0), (6, 3)])
    asdu = open61850.sv.SvAsdu("id", 7, 8, 1, data, dat_set="a/b", smp_rate=80, smp_mod=0, gm_identity=bytes(8))
    addresses = {"dst_mac": "01:0c:cd:04:00:00", "src_mac": "02:00:00:00:00:01", "app_id": 0x4000}
    octets = open61850.sv.encode_sv_frame(open61850.sv.SvPDU([asdu], security=b"key"), **addresses)
    assert sampled_values.decode(octets + b"\0\1\xa0\x6c\x88\xfb").asdus == (
        Asdu("id", 7, 8, 1, (-5, 6), (0, 3), 80, 0),
    )


def test_goose_passes_a_strict_decoder():
    _, pdu = open61850.goose.decode_goose_frame(goose.encode(STATUS), strict=True)
    assert (pdu.st_num, pdu.sq_num, pdu.conf_rev, pdu.go_id) == (1 << 31, 200, 7, "d")
    assert [each.value for each in pdu.all_data] == [True, False, True]
    assert goose.decode(goose.encode(STATUS)) == STATUS
    assert sampled_values.decode(goose.encode(STATUS)) is None


@pytest.mark.parametrize(("codec", "frame"), [(goose, STATUS), *((sampled_values, each) for each in frames())])
def test_damage_raises_nothing_but_malformed(codec, frame):
    octets, draw = codec.encode(frame), random.Random(2)
    for end in range(18, len(octets)):
        with pytest.raises(Malformed):
            codec.decode(octets[:end])
    for _ in range(1000):
        damaged = bytearray(octets)
        damaged[draw.randrange(70)] = draw.choice([0, 0x80, 0x81, 0x82, 0xFF, draw.randrange(256)])
        with contextlib.suppress(Malformed):
            codec.decode(bytes(damaged))
