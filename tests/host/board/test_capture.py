"""Captures and the monitor, on a simulated board."""

import dataclasses
import itertools
from datetime import datetime, timedelta

import numpy as np
import pytest

from ctsat.host.board import device, monitor, stream
from ctsat.host.board.capture import Capture, Trigger, time_of, to_recording
from ctsat.host.board.link import Disconnected
from ctsat.sim.adc.part import Fault
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import RESULT, Status
from ctsat.spec.link.packets import Kind
from ctsat.spec.link.registers import FIRST_SETTING
from ctsat.spec.link.setup import usual_setup
from support.boards import ICEBREAKER, Rig, saturating

RAMP = np.arange(2000)[:, None] * [1, -1] / 2048  # each sample names its own instant
RAMP_STEP = 500 / 2048


def started(signal):
    rig = Rig(ICEBREAKER, signal)
    state = device.read_state(rig.link)
    return rig, state, stream.rows(rig.link, state)


class Kept(Capture):
    def __init__(self, state, length, trigger=None):
        self.pieces = []
        super().__init__(state, length, self.pieces.append, trigger)

    def recording(self):
        self.flush()

        def joined(kind):
            groups = zip(*(getattr(piece, kind) for piece in self.pieces), strict=True)
            return tuple(dataclasses.replace(g[0], values=np.concatenate([c.values for c in g])) for g in groups)

        time = np.concatenate([piece.time for piece in self.pieces])
        return dataclasses.replace(self.pieces[0], time=time, channels=joined("channels"), status=joined("status"))


def named(recording):
    return {channel.name: channel.values for channel in (*recording.channels, *recording.status)}


def during(rig, start, stop, action):
    """Make `action(octets)` the cable's inward way between these sampling instants."""
    rig.cable.inward = lambda octets: action(octets) if start <= rig.board.seconds * 4800 < stop else octets


def assert_ramp(columns):
    """Whatever is missing, every sample that is there lies at its true time."""
    instants = columns["I1"] / RAMP_STEP - np.arange(len(columns["I1"]))
    assert np.nanmin(instants) == np.nanmax(instants)
    np.testing.assert_array_equal(np.isnan(columns["I2.compensated"]), columns["gap"] | columns["adc_fault"])


def test_frames_that_a_slow_host_misses_are_a_gap_of_the_right_length():
    rig, state, rows = started(RAMP)
    during(rig, 100, 130, lambda octets: b"")
    capture = Kept(state, 120)
    capture.fill(rows)
    columns = named(capture.recording())
    assert len(columns["gap"]) == 120 and columns["gap"].sum() in (30, 31)
    assert_ramp(columns)


def test_a_failed_conversion_is_marked_on_its_own_row():
    rig, state, rows = started(RAMP)
    assert state.delay > 0

    def fail(octets):
        rig.board.parts["ad7476a"].fail(Fault.DEAD if rig.board.seconds * 4800 < 105.5 else Fault.NONE)
        return octets

    during(rig, 100.5, 110, fail)
    capture = Kept(state, 90)
    capture.fill(rows)
    columns = named(capture.recording())
    assert columns["adc_fault"].sum() == 5 and not columns["gap"].any()
    assert_ramp(columns)


@pytest.mark.parametrize(("error", "ending"), [(OSError, Disconnected), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_pulled_cable_or_ctrl_c_keeps_what_came(error, ending):
    def fail(octets):
        raise error

    rig, state, rows = started(RAMP)
    during(rig, 120, 139, fail)
    capture = Kept(state, 1000)
    with pytest.raises(ending):
        capture.fill(rows)
    columns = named(capture.recording())
    assert columns["I1"][-1] / RAMP_STEP >= 117 - state.delay
    assert_ramp(columns)


def test_a_change_of_settings_ends_a_capture_rather_than_mixing_scales():
    rig, state, rows = started(RAMP)
    capture = Kept(state, 1000)
    capture.fill(itertools.islice(rows, 10))
    rig.link.send(Kind.WRITE, rig.usual.image(ICEBREAKER).writes)
    with pytest.raises(Refusal, match="settings changed"):
        capture.fill(rows)
    assert_ramp(named(capture.recording()))


def test_a_saturation_trigger_keeps_exactly_the_rows_asked_for():
    rig, state, rows = started(saturating(2))
    capture = Kept(state, 40, Trigger(True, None, rows_before=70))
    capture.fill(rows)
    recording = capture.recording()
    golden = rig.golden(rig.usual, 380)
    first = (golden["status"] & Status.SATURATED.value).any(axis=1).argmax()
    expected = golden["measured"][first - 70 : first + 40, 0] * state.setup.settings.amperes_per_code
    np.testing.assert_array_equal(named(recording)["I1"], expected)
    assert (recording.trigger - recording.start).total_seconds() == pytest.approx(70 / 4800, abs=2e-6)


def test_a_level_trigger_fires_on_the_first_sample_past_it():
    _, state, rows = started(RAMP)
    capture = Kept(state, 5, Trigger(False, 64 * 100.5, rows_before=3))
    capture.fill(rows)
    assert (named(capture.recording())["I1"] / RAMP_STEP).tolist() == list(range(98, 106))


def test_the_monitor_shows_levels_and_counts_saturations():
    wave = np.sin(2 * np.pi * np.arange(96) / 96)[:, None] * [0.1, 0.2] + [0.01, 0]
    _, state, rows = started(wave)
    first = next(monitor.screens(rows, state, 96)).splitlines()[1].split()
    assert [float(cell) for cell in first[1:6]] == pytest.approx([35.7, 35.7, 55, 5, 0], abs=0.1)

    _, state, rows = started(saturating(2))
    line = next(monitor.screens(rows, state, 330)).splitlines()[1]
    assert "saturated" in line and int(line.split()[5]) >= 1


def test_streamed_phasors_become_rms_and_angle_as_a_recordings_do():
    setup = dataclasses.replace(usual_setup(ICEBREAKER), channels=1, phasors=True)
    state = device.State(ICEBREAKER, {}, delay=0, stream_channels=1, description=setup.describe())
    phase = 2 * np.pi * np.arange(200) / 96 + np.radians(30)
    results = np.zeros((200, 1), RESULT)
    results["real"][:, 0], results["imaginary"][:, 0] = 65536 * np.cos(phase), 65536 * np.cos(phase - np.pi / 2)
    results["status"][10:] = Status.PHASOR_VALID
    whole = np.zeros(200, bool)
    columns = named(to_recording(stream.Rows(results, whole, whole), state, datetime(2030, 1, 1), datetime(2030, 1, 1)))
    assert np.isnan(columns["I1.rms"][:10]).all()
    np.testing.assert_allclose(columns["I1.rms"][10:], 250 / np.sqrt(2), rtol=1e-4)
    np.testing.assert_allclose(columns["I1.angle"][10:], 30, atol=0.01)


def test_the_hosts_own_questions_leave_no_gap_in_what_follows():
    rig = Rig(ICEBREAKER, RAMP)
    rig.configure(phasors=True)
    state = device.read_state(rig.link)
    rig.link.read(FIRST_SETTING, 400)
    assert rig.link.register("unsent_frames") > 0
    capture = Kept(state, 60)
    capture.fill(stream.rows(rig.link, state))
    assert not named(capture.recording())["gap"].any()


def made_up(setup, **status):
    return device.State(ICEBREAKER, status, delay=0, stream_channels=3, description=setup.describe())


def test_a_long_capture_is_handed_on_second_by_second_with_its_times_running_on():
    results, whole = np.zeros((700, 2), RESULT), np.zeros(700, bool)
    capture = Kept(made_up(usual_setup(ICEBREAKER)), 20_000)
    capture.fill(itertools.repeat(stream.Rows(results, whole, whole)))
    assert len(capture.pieces) >= 4 and max(len(piece.time) for piece in capture.pieces) < 4800 + 700
    np.testing.assert_array_equal(capture.recording().time, np.arange(20_000) / 4800)


@pytest.mark.parametrize("host_error", [-0.4, 0.03, 0.4])
def test_a_board_that_is_locked_to_a_pulse_gives_the_fraction_of_the_second(host_error):
    usual, true = usual_setup(ICEBREAKER), datetime(2030, 1, 1, 12, 0, 7, 250_000)
    roughly, pulse = true + timedelta(seconds=host_error), (1 << 24) - 100  # the count wraps in between
    assert time_of(4800 + 1100, made_up(usual, synchronised=2, second_sequence=pulse), roughly) == true
    assert time_of(4800 + 1100, made_up(usual, synchronised=0, second_sequence=pulse), roughly) == roughly


def test_rows_know_their_instants():
    rig, _, rows = started(RAMP)
    during(rig, 100, 110, lambda octets: b"")
    joined = next(stream.windows(rows, 110))[3:]
    assert joined.gap.any()
    instants = joined.instant + np.arange(len(joined))
    np.testing.assert_array_equal(joined.results["measured"][~joined.gap, 0], 64 * instants[~joined.gap])
