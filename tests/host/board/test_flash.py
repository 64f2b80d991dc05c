"""Saved settings, through the real top level and a flash at its pins."""

import dataclasses
import itertools

import numpy as np
import pytest

from ctsat.host.board import device
from ctsat.host.board.flash import Flash, saved_checksum, trouble
from ctsat.sim.adc.part import Fault
from ctsat.sim.flash.chip import FlashChip
from ctsat.spec.errors import Refusal
from ctsat.spec.link.converters import Calibration
from ctsat.spec.link.flash import AREA, BUILD_AT, HEADER, SLOT_BYTES, SLOTS, Step, slot_contents
from ctsat.spec.link.packets import MESSAGE_BYTES, Kind, Message
from ctsat.spec.link.setup import usual_setup
from ctsat.spec.settings import Settings
from support.boards import ICEBREAKER, QUICK_ULX3S, Rig, saturating

USUAL = usual_setup(ICEBREAKER)
FIRST, SECOND, THIRD = (dataclasses.replace(USUAL, calibration=(Calibration(gain, 0.01),)) for gain in (1.1, -1.2, 1.3))
BITSTREAM = np.random.default_rng(0).integers(0, 256, 4 << 20, np.uint8)
BITSTREAM[AREA : AREA + SLOTS * SLOT_BYTES] = 0xFF


def checksum(setup):
    return setup.image(ICEBREAKER).checksum


def powered(cells, signal=None, board=ICEBREAKER):
    return Rig(board, signal, flash=FlashChip(cells))


def flash_of(rig):
    rig.link.register("applied")
    status = {"build": rig.link.register("build")}
    return Flash(rig.link, device.State(rig.capabilities, status, 0, 0, b""))


def started_with(cells):
    return powered(cells).link.register("checksum")


@pytest.fixture(scope="module")
def histories():
    """The flash after no save, one and two."""
    cells = [BITSTREAM.copy()]
    for setup in (FIRST, SECOND):
        cells.append(cells[-1].copy())
        rig = powered(cells[-1])
        flash_of(rig).save(setup.image(ICEBREAKER))
        assert rig.link.register("checksum") == checksum(setup) and rig.board.violations == []
    return cells


def assert_only_the_slots_changed(cells):
    assert (cells[:AREA] == BITSTREAM[:AREA]).all()
    assert (cells[AREA + SLOTS * SLOT_BYTES :] == BITSTREAM[AREA + SLOTS * SLOT_BYTES :]).all()


@pytest.mark.parametrize(("saves", "setup"), [(1, FIRST), (2, SECOND)])
def test_the_first_sample_after_power_up_has_the_saved_settings(histories, saves, setup):
    rig = powered(histories[saves].copy(), saturating(2))
    rig.board.run(0.01)
    frames = rig.link.frames()
    assert [(frame.generation, frame.sequence) for frame in frames] == [(1, k) for k in range(len(frames))] != []
    rig.assert_golden(setup, frames)
    state = device.read_state(rig.link)
    assert (state.setup, trouble(state), state.status["stray_bytes"]) == (setup, None, 0)
    assert saved_checksum(rig.link, state) == checksum(setup)
    assert_only_the_slots_changed(histories[saves])


@pytest.mark.parametrize(("saves", "old"), [(0, USUAL), (1, FIRST), (2, SECOND)])
def test_a_power_cut_at_any_step_of_a_save_leaves_the_old_settings_or_the_new(histories, saves, old):
    """The cells change only during an erasure or a page program. Each is cut with none to all of its bits changed."""
    rig = powered(histories[saves].copy())
    cells, states = rig.board.flash.cells, [histories[saves][AREA:].copy()]

    def note(octets):
        if rig.board.flash.operations == len(states) and (cells[AREA:] != states[-1]).any():
            states.append(cells[AREA:].copy())
        elif rig.board.flash.operations > len(states):  # one that changed nothing
            states.append(states[-1])
        return octets

    rig.cable.outward = note
    flash_of(rig).save(THIRD.image(ICEBREAKER))
    assert len(states) == rig.board.flash.operations + 1 > 5

    rng, outcomes, cut = np.random.default_rng(saves), [], histories[saves].copy()
    for before, after in itertools.pairwise(states):
        changing = np.flatnonzero(before != after)
        for share in (0.03, 0.5, 0.97, 1):
            changed = np.packbits(rng.random((len(changing), 8)) < share, axis=1)[:, 0]
            cut[AREA:] = before
            cut[AREA + changing] ^= (before ^ after)[changing] & changed
            outcomes.append(started_with(cut))
    assert set(outcomes) == {checksum(old), checksum(THIRD)} and outcomes[-1] == checksum(THIRD)


class PowerCut(Exception):
    pass


@pytest.mark.parametrize("operation", [1, 3, "last"])
def test_after_a_cut_inside_an_operation_the_next_save_works(histories, operation):
    rig = powered(histories[1].copy())
    chip, pages = rig.board.flash, -(-len(slot_contents(THIRD.image(ICEBREAKER))) // 256)

    def cut(octets):
        if chip.operations == (pages + 3 if operation == "last" else operation):
            chip.cut_power(rig.board.seconds * 1e9, 0.5)
            raise PowerCut
        return octets

    rig.cable.inward = cut
    with pytest.raises(PowerCut):
        flash_of(rig).save(THIRD.image(ICEBREAKER))
    rig = powered(chip.cells)
    assert rig.link.register("checksum") == checksum(THIRD if operation == "last" else FIRST)
    flash_of(rig).save(SECOND.image(ICEBREAKER))
    assert started_with(chip.cells) == checksum(SECOND)


def test_a_damaged_or_foreign_image_falls_back_to_the_built_in_one_and_says_so(histories):
    size = HEADER.size + MESSAGE_BYTES * len(SECOND.image(ICEBREAKER).writes)
    places = [BUILD_AT, HEADER.size, size - 1, *np.random.default_rng(1).integers(HEADER.size, size, 5)]
    for place in places:
        cells = histories[2].copy()
        cells[AREA + SLOT_BYTES + place] ^= 0x10
        rig = powered(cells, saturating(2))
        rig.assert_golden(USUAL, rig.frames(3))
        status = {"flash_slots": rig.link.register("flash_slots")}
        said = trouble(device.State(ICEBREAKER, status, 0, 0, b""))
        assert ("another build" if place == BUILD_AT else "are damaged") in said


def test_whole_messages_that_make_no_image_are_damage_too(histories):
    cells = histories[1].copy()
    cells[AREA + HEADER.size :][:MESSAGE_BYTES] = list(Message(Kind.WRITE, 0, 0, 99).encode())  # another version
    assert "are damaged" in trouble(device.read_state(powered(cells).link))


def test_forgetting_brings_the_built_in_settings_back(histories):
    cells = histories[2].copy()
    flash_of(powered(cells)).forget()
    state = device.read_state(powered(cells).link)
    assert (state.setup, trouble(state)) == (USUAL, None)


def test_lost_and_random_messages_never_reach_the_bitstream(histories):
    rig, rng = powered(histories[1].copy()), np.random.default_rng(2)
    flash, losses = flash_of(rig), [1, 2]  # in turn the ENABLE and the PROGRAM of a page

    def lossy(octets):
        if len(octets) < 20 * MESSAGE_BYTES or not losses:
            return octets
        at = (losses.pop() - 1) * MESSAGE_BYTES
        return octets[:at] + octets[at + MESSAGE_BYTES :]

    rig.cable.outward = lossy
    flash.save(THIRD.image(ICEBREAKER))
    assert started_with(rig.board.flash.cells) == checksum(THIRD) and not losses
    before = rig.board.flash.operations
    rig.link.send(Kind.FLASH, [(int(rng.integers(Step.LOAD)), int(rng.integers(1 << 32))) for _ in range(1500)])
    rig.board.run(0.07)
    assert rig.board.flash.operations > before + 5
    assert_only_the_slots_changed(rig.board.flash.cells)


@pytest.mark.parametrize(
    ("fault", "cause"), [("protected", "write-protected"), ("dead", "not answer"), ("small", "4 MB")]
)
def test_a_flash_that_cannot_take_the_settings_is_named_and_nothing_changes(fault, cause):
    cells = BITSTREAM.copy() if fault != "small" else np.full(1 << 20, 0xFF, np.uint8)
    rig = powered(cells)
    rig.board.flash.protect(fault == "protected")
    rig.board.flash.fail(Fault.DEAD if fault == "dead" else Fault.NONE)
    with pytest.raises(Refusal, match=cause):
        flash_of(rig).save(FIRST.image(ICEBREAKER))
    assert rig.link.register("checksum") == checksum(USUAL) and rig.board.flash.operations == 0


@pytest.mark.slow
def test_the_ulx3s_starts_from_its_flash_and_takes_another_boards_settings_for_foreign(histories):
    rig = powered(histories[1].copy(), board=QUICK_ULX3S)
    assert "another build" in trouble(device.read_state(rig.link))
    setup = dataclasses.replace(rig.usual, settings=Settings(4000, method="none", detector="seo"))
    flash_of(rig).save(setup.image(QUICK_ULX3S))
    assert rig.board.violations == []
    again = powered(rig.board.flash.cells, board=QUICK_ULX3S)
    again.board.run(0.003)  # the link is deaf while the slot is read, which outlasts this rig's shortened patience
    assert device.read_state(again.link).setup == setup
