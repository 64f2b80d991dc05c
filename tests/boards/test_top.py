"""The real top levels, from the ADCs' pins to the serial pins."""

import dataclasses

import numpy as np
import pytest

from ctsat.host.board import device
from ctsat.sim.adc.part import Fault
from ctsat.sim.board.simulated import Probe, latencies
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import Status
from ctsat.spec.link import registers
from ctsat.spec.link.converters import Calibration
from ctsat.spec.link.packets import Health, Kind, Message, unpack_results
from ctsat.spec.link.setup import Setup
from ctsat.spec.settings import DETECTORS, METHODS, CurrentTransformer, Settings
from support.boards import ICEBREAKER, QUICK_ULX3S, ULX3S, Rig, saturating

CALIBRATION = (Calibration(1.02, 0.003), Calibration(-0.97, -0.01))
CT = CurrentTransformer(4.0, 0.0, 50.0, ((40, 0.015), (220, 0.09), (280, 0.7), (310, 7.0)))


def detecting(rate=4800.0, detector="moment"):
    return Settings(rate, method="none", detector=detector)


def flagged(results):
    return results["status"] & Status.SATURATED.value != 0


@pytest.fixture
def rig():
    return Rig(ICEBREAKER, saturating(2))


def test_it_runs_from_power_up_with_no_host(rig):
    frames = rig.frames(380)
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    results = rig.assert_golden(rig.usual, frames)
    assert flagged(results).any(axis=0).all()


def test_the_flag_pins_and_lamps_follow_the_results(rig):
    results = unpack_results(rig.frames(380))
    events = rig.board.events()
    finished = np.flatnonzero(events["probes"] & Probe.FINISHED)[: results.size]
    pins = events["probes"][finished + 1].reshape(results.shape)
    for channel in range(2):
        np.testing.assert_array_equal(pins[:, channel] >> channel & 1, flagged(results)[:, channel])
    first = flagged(results).any(axis=1).argmax()
    assert not (pins[:first] & Probe.SATURATION).any() and (pins[first + 1 :] & Probe.SATURATION).all()
    assert (pins[1:] & Probe.HEALTHY).all()


@pytest.mark.parametrize(
    ("board", "source", "method", "channels", "rate"),
    [
        pytest.param(QUICK_ULX3S, "ad7606", "auto", 8, 2400.0, marks=pytest.mark.slow),
        pytest.param(QUICK_ULX3S, "max11125", "ar", 8, 3200.0, marks=pytest.mark.slow),
        (ICEBREAKER, "ad7476a", "none", 2, 4000.0),
    ],
    ids=lambda value: getattr(value, "board", None),
)
def test_each_adc_gives_the_golden_models_bits(board, source, method, channels, rate):
    rig = Rig(board, saturating(channels, rate), rate)
    settings = detecting(rate) if method == "none" else Settings(rate, method=method)
    setup = rig.configure(settings=settings, source=source, channels=channels, calibration=CALIBRATION, phasors=True)
    frames = rig.frames(round(0.07 * rate))
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    assert not any(frame.health for frame in frames)
    results = rig.assert_golden(setup, frames)
    assert flagged(results).any(axis=0).all()
    assert (results["compensated"] != results["measured"]).any() == (method != "none")

    events = rig.board.events()
    since_restart = events[np.flatnonzero(events["probes"] & Probe.RESTARTED)[-1] :]
    waits = latencies(since_restart, channels, board.clock_hz)
    assert waits.min() > 0 and waits.max() < 1 / 4800


@pytest.mark.parametrize(
    ("board", "source", "fault", "health"),
    [
        pytest.param(QUICK_ULX3S, "ad7606", Fault.STUCK_BUSY, Health.STUCK, marks=pytest.mark.slow),
        pytest.param(QUICK_ULX3S, "ad7606", Fault.DEAD, Health.DEAD, marks=pytest.mark.slow),
        pytest.param(QUICK_ULX3S, "max11125", Fault.WRONG_TAG, Health.WRONG_TAG, marks=pytest.mark.slow),
        (ICEBREAKER, "ad7476a", Fault.DEAD, Health.DEAD),
    ],
    ids=lambda value: getattr(value, "board", getattr(value, "name", None)),
)
def test_a_failed_conversion_shows_and_holds_the_last_good_sample(board, source, fault, health):
    ramp = np.arange(40)[:, None] * [1, -1] / 2048
    rig = Rig(board, ramp)
    setup = rig.configure(settings=detecting(), source=source, channels=2)
    frames = rig.frames(4)
    rig.board.parts[source].fail(fault)
    frames += rig.frames(4)
    status = device.read_state(rig.link).status if board is QUICK_ULX3S else {"health": rig.link.register("health")}
    assert status["health"] == health and not rig.link.register("healthy")
    rig.board.parts[source].fail(Fault.NONE)
    frames += rig.frames(14)

    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    failed = np.array([frame.health for frame in frames]) != 0
    assert {frame.health for frame in frames} == {0, health} and not failed[-8:].any()
    assert rig.link.register("adc_faults") == failed.sum()
    # The first conversion of an AD7476A that has lost its power is worthless, and the controller must not use it.
    rig.signal = ramp[np.maximum.accumulate(np.where(failed, 0, np.arange(len(failed))))]
    rig.assert_golden(setup, frames)


def test_the_healthy_pin_comes_back(rig):
    rig.frames(3)
    rig.board.parts["ad7476a"].fail(Fault.DEAD)
    rig.frames(2)
    rig.board.parts["ad7476a"].fail(Fault.NONE)
    rig.frames(240)
    assert not rig.link.register("healthy")
    rig.frames(25)
    assert rig.link.register("healthy")


def test_it_reports_how_it_is_built_and_set(rig):
    assert device.read_state(rig.link).setup == rig.usual
    setup = rig.configure(settings=detecting(1234.567), calibration=CALIBRATION, stream=(1,))
    state = device.read_state(rig.link)
    assert (state.capabilities, state.setup, state.streamed) == (ICEBREAKER, setup, [1])
    assert state.status["checksum"] == setup.image(ICEBREAKER).checksum
    assert rig.link.read(registers.FIRST_STATUS - 2, 2) == [0, 0]
    assert rig.link.register("rate") == 1_234_567


def test_a_stream_of_some_channels_is_still_golden(rig):
    setup = rig.configure(settings=detecting(), stream=(1,))
    rig.assert_golden(setup, rig.frames(30))
    rig.configure(settings=detecting(), stream=())
    rig.board.run(0.002)
    rig.link.frames()
    rig.board.run(0.002)
    assert rig.board.receive() == b"" and rig.link.register("healthy")


def encoded(writes):
    return b"".join(Message(Kind.WRITE, 0, *write).encode() for write in writes)


def test_garbage_and_broken_images_change_nothing_and_lose_no_sample(rig):
    rng = np.random.default_rng(4)
    image = dataclasses.replace(rig.usual, settings=detecting(2000.0), calibration=CALIBRATION).image(ICEBREAKER)
    whole = encoded(image.writes)
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 4
    core_only = dataclasses.replace(image, outer_writes=())  # whole for the core, but not for the board
    foreign = b"".join(Message(Kind.WRITE, 0, *write, version=2).encode() for write in image.writes)
    rig.board.send(rng.bytes(3000) + flipped + encoded(core_only.writes) + foreign + whole[:-1] + rng.bytes(50))

    frames = rig.frames(300)
    assert rig.board.backlog == 0
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    rig.assert_golden(rig.usual, frames)
    state = device.read_state(rig.link)
    assert state.setup == rig.usual
    assert [state.status[name] for name in ("applied", "rejected", "stray_bytes")] == [0, 2, 3000 + 13 + 12 + 50]


def test_a_repeated_apply_does_not_bring_old_settings_back(rig):
    setup = rig.configure(settings=detecting(), calibration=CALIBRATION)
    rig.board.send(encoded(setup.image(ICEBREAKER).writes[-1:]))
    rig.assert_golden(setup, rig.frames(20))
    assert rig.link.register("rejected") == 1


@pytest.mark.parametrize("phase", range(8))
def test_all_settings_switch_in_one_step_at_any_moment(rig, phase):
    rig.board.run(phase / 8 / 4800)
    new = dataclasses.replace(rig.usual, settings=detecting(), channels=1, calibration=CALIBRATION[1:], phasors=True)
    rig.board.send(encoded(new.image(ICEBREAKER).writes))
    rig.board.run(0.01)
    frames = rig.link.frames()
    for generation, setup in enumerate((rig.usual, new)):
        own = [frame for frame in frames if frame.generation == generation]
        assert [frame.sequence for frame in own] == list(range(len(own))) and len(own) > 5
        rig.assert_golden(setup, own)


def forced(setup, board, **words):
    """An image with values that the host would refuse."""
    image = setup.image(board)
    writes = dict(image.outer_writes) | {registers.ADDRESS[name]: word for name, word in words.items()}
    return dataclasses.replace(image, outer_writes=tuple(writes.items()))


def test_a_full_line_drops_whole_frames_and_counts_them():
    rig = Rig(ICEBREAKER, saturating(2, 8300), 8300)
    setup = dataclasses.replace(rig.usual, settings=detecting(), phasors=True)
    rig.generation = device.apply(rig.link, forced(setup, ICEBREAKER, rate=8_300_000))
    frames = []
    for _ in range(6):  # replies take the line from the frames
        rig.link.read(registers.FIRST_SETTING, 64)
        frames += rig.frames(20)
    rig.configure(stream=())
    frames += [frame for frame in rig.link.frames() if frame.generation == 1]
    rig.assert_golden(setup, frames)
    assert rig.link.register("unsent_frames") > 0 and rig.link.register("overruns") == 0
    assert len(frames) < frames[-1].sequence + 1


@pytest.mark.slow
def test_a_core_that_cannot_keep_up_skips_instants_and_says_so():
    rig = Rig(QUICK_ULX3S, saturating(8))
    setup = dataclasses.replace(rig.usual, settings=Settings(1200.0, method="snlls", ct=CT), channels=8)
    rig.generation = device.apply(rig.link, forced(setup, QUICK_ULX3S, rate=8_388_000))
    frames = rig.frames(60)
    steps = np.diff([frame.sequence for frame in frames])
    assert (steps > 1).any()
    assert [bool(frame.health & Health.OVERRUN) for frame in frames[1:]] == list(steps > 1)
    assert rig.link.register("overruns") >= (steps - 1).sum() and not rig.link.register("healthy")


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("method", METHODS)
def test_the_ulx3s_takes_every_method_with_every_detector_on_three_phases(method, detector):
    setup = Setup(Settings(4000.0, method=method, detector=detector, ct=CT), 3, "ad7606")
    assert len(setup.image(ULX3S).program.words) <= ULX3S.program_words


def test_a_clock_that_cannot_make_the_baud_rate_is_refused():
    with pytest.raises(Refusal, match="cannot make 3000000 baud"):
        Rig(dataclasses.replace(ICEBREAKER, clock_hz=19_500_000))


@pytest.mark.slow
def test_the_real_line_carries_eight_channels_at_4800_samples_a_second():
    rig = Rig(ULX3S, saturating(8))
    assert rig.usual.streamed(ULX3S.baud) == tuple(range(8))
    rig.link.read(registers.FIRST_STATUS, 16)  # which puts the frames behind, and they must catch up
    frames = rig.frames(350)
    assert rig.board.seconds * 4800 < len(frames) + 4
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    rig.assert_golden(rig.usual, frames)
