"""The host's side, against a simulated board on a bad cable."""

import contextlib
import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.host.board import device, port, replay
from ctsat.host.board.link import Disconnected
from ctsat.spec.bay import lone_channels
from ctsat.spec.errors import Refusal
from ctsat.spec.link.converters import Calibration
from ctsat.spec.link.packets import Kind, Message
from ctsat.spec.settings import Settings
from support.boards import ICEBREAKER, QUICK_ULX3S, Rig, saturating

NEW = {"calibration": (Calibration(1.5),), "phasors": True}


@pytest.fixture
def rig():
    return Rig(ICEBREAKER, saturating(2))


def spoiling(*places):
    """Flips a bit of the bytes at these places in all that passes."""
    passed = 0

    def spoil(octets):
        nonlocal passed
        start, passed = passed, passed + len(octets)
        return bytes(octet ^ (start + k in places) for k, octet in enumerate(octets))

    return spoil


def test_a_damaged_image_is_sent_again(rig):
    rig.cable.outward = spoiling(200)
    setup = rig.configure(**NEW)
    state = device.read_state(rig.link)
    assert (state.setup, state.status["applied"], state.status["rejected"]) == (setup, 1, 1)


def test_an_image_that_never_arrives_whole_changes_nothing(rig):
    rig.cable.outward = lambda octets: octets[:-1] if len(octets) > 13 else octets
    with pytest.raises(Refusal, match="kept its old ones"):
        rig.configure(**NEW)
    assert device.read_state(rig.link).setup == rig.usual


def test_lost_questions_and_answers_are_asked_again(rig):
    rig.cable.outward, rig.cable.inward = spoiling(3, 40), spoiling(*range(0, 9000, 170))
    assert device.read_state(rig.link).setup == rig.usual


def test_silence_and_another_version_are_explained(rig):
    rig.cable.inward = lambda octets: b""
    with pytest.raises(Disconnected, match="no ctsat board answers"):
        device.read_state(rig.link)
    rig.cable.inward = lambda octets: Message(Kind.REPLY, 0, 0, 0, version=2).encode()
    with pytest.raises(Refusal, match="version 2"):
        device.read_state(rig.link)


@pytest.mark.parametrize("damage", ["none", "outward", "inward"])
def test_a_replay_is_golden_and_leaves_the_board_as_it_was(rig, damage):
    own = rig.configure(**NEW)
    codes = np.rint(saturating(2)[100:] * 131072).astype(np.int32)
    image = replay.replay_image(lone_channels(dataclasses.replace(own.settings, rate=4000.0), 2), ICEBREAKER)
    with replay.restoring(rig.link, device.read_state(rig.link)):
        if damage != "none":
            setattr(rig.cable, damage, spoiling(4000))
        results = replay.replay(rig.link, image, codes)
        assert not rig.link.register("healthy")
    np.testing.assert_array_equal(results, core.run(image, codes, processor=False))
    state = device.read_state(rig.link)
    assert state.setup == own and state.status["unsent_frames"] == 0
    assert state.status["applied"] == 3 + (damage == "inward")


def test_ctrl_c_in_a_replay_gives_the_board_its_adc_back(rig):
    def interrupt(rows):
        raise KeyboardInterrupt

    image = replay.replay_image(lone_channels(rig.usual.settings, 2), ICEBREAKER)
    with pytest.raises(KeyboardInterrupt), replay.restoring(rig.link, device.read_state(rig.link)):
        replay.replay(rig.link, image, np.ones((500, 2), np.int32), interrupt)
    rig.generation = device.read_state(rig.link).generation
    rig.assert_golden(rig.usual, rig.frames(10))


def test_only_a_known_board_is_chosen_unasked(monkeypatch):
    def plug(*ports):
        listed = [SimpleNamespace(device=d, vid=0x0403, product=p, serial_number=s) for d, p, s in ports]
        monkeypatch.setattr(port.list_ports, "comports", lambda: listed)

    monkeypatch.delenv("CTSAT_PORT", raising=False)
    other, icebreaker = ("usb0", "FT232R", "a"), [(name, "iCEBreaker V1.0e", "b") for name in ("usb10", "usb9")]
    plug(other, *icebreaker)
    assert port.find_port() == "usb10"
    plug(other)
    with pytest.raises(Refusal, match="no board was found"):
        port.find_port()
    plug(*icebreaker, ("usb3", "ULX3S FPGA 25K v3.0.8", "c"))
    with pytest.raises(Refusal, match="choose one"):
        port.find_port()


def test_where_ports_have_no_product_name_the_one_that_answers_is_chosen(monkeypatch):
    """As on Windows."""
    chips = {"COM3": (0x6010, "FT1A"), "COM4": (0x6010, "FT1B"), "COM5": (0x6015, "DK0"), "COM6": (0x6001, "X")}
    listed = [
        SimpleNamespace(device=d, vid=0x0403, pid=p, product=None, serial_number=s) for d, (p, s) in chips.items()
    ]
    rig, opened = Rig(ICEBREAKER), []
    rig.configure(stream=())

    def open_port(name):
        opened.append(name)
        if name != "COM4":
            raise Refusal("another program is using this port")
        return contextlib.nullcontext(rig.cable)

    monkeypatch.delenv("CTSAT_PORT", raising=False)
    monkeypatch.setattr(port.list_ports, "comports", lambda: listed)
    monkeypatch.setattr(port, "open_port", open_port)
    assert (port.find_port(), opened) == ("COM4", ["COM4", "COM5"])


@pytest.mark.slow
def test_a_replay_through_the_compensator_is_golden():
    rig = Rig(QUICK_ULX3S)
    codes = np.rint(saturating(2, 2400) * 131072).astype(np.int32)
    image = replay.replay_image(lone_channels(Settings(2400), 2), QUICK_ULX3S)
    results = replay.replay(rig.link, image, codes)
    np.testing.assert_array_equal(results, core.run(image, codes))
    assert (results["compensated"] != results["measured"]).any()
