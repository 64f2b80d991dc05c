"""What the auto method promises, on simulated currents whose truth is known."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.sim import plant
from ctsat.sim.plant import cores
from ctsat.spec.formats import Status
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
from support.auto import LOAD, Outcome, error, faulted, recall, record, run, start

GRID = plant.Grid(50)
HUGE = 20_000.0  # volts: a CT that nothing here saturates


def assert_rebuilt(case, most, least_recall=0.95):
    outcome = run(case)
    assert error(case, case.secondary) > 3 * most, "the case does not saturate enough to show anything"
    assert error(case, outcome.current) < most
    assert recall(case, outcome) >= least_recall
    assert not outcome.has(Status.SATURATED | Status.COMPENSATED)[: case.start].any()


def test_eight_channels_fit_the_board_and_look_two_samples_ahead_or_none():
    ct = record(faulted()).scenario.circuit.datasheet()
    for settings in (Settings(4800), Settings(4800, ct=ct), Settings(600), Settings(4800, look_ahead=False)):
        image = configure(settings, channels=8)
        image.check_fits(clock_hz=100e6, program_words=2048)
        assert image.delay == 2 * settings.look_ahead


def test_without_look_ahead_it_still_rebuilds():
    case = record(faulted(), volts=450)
    assert error(case, run(case, replace(case.settings(), look_ahead=False)).current) < 1.5


@pytest.mark.parametrize("frequency", [50, 60])
@pytest.mark.parametrize(("per_cycle", "most"), [(12, 4), (16, 3), (200 / 9, 2), (32, 1), (64, 1), (96, 1)])
def test_it_works_at_any_rate(frequency, per_cycle, most):
    assert_rebuilt(record(faulted(frequency=frequency), frequency=frequency, per_cycle=per_cycle, volts=450), most)


@pytest.mark.parametrize("detuning", [-2, 2])
@pytest.mark.parametrize("per_cycle", [24, 80])
def test_it_holds_up_off_nominal(detuning, per_cycle):
    assert_rebuilt(record(faulted(detuning=detuning), per_cycle=per_cycle, volts=400), 1.5)
    assert run(record(faulted(detuning=detuning), per_cycle=per_cycle, volts=HUGE)).untouched


@pytest.mark.parametrize(("angle", "volts"), [(0, 300), (180, 300), (87, 150), (267, 150)])
def test_offset_and_symmetrical_saturation_of_either_polarity(angle, volts):
    assert_rebuilt(record(faulted(angle=angle), volts=volts), 1.5)


@pytest.mark.parametrize("steel", [cores.power_law(9), cores.sinh_law(8), cores.frolich(0.3), cores.two_slope()])
def test_soft_and_sharp_knees(steel):
    assert_rebuilt(record(faulted(), steel=steel), 3)


@pytest.mark.parametrize("inductance", [0.004, 0.011])
def test_an_inductive_burden(inductance):
    assert_rebuilt(record(faulted(), burden=(2.0, inductance)), 1.5)


@pytest.mark.parametrize(("angle", "volts"), [(50, 260), (65, 320)])
@pytest.mark.parametrize("steel", [cores.hysteretic(), cores.two_slope()])
def test_a_first_interval_after_only_six_clean_samples_is_not_made_worse(angle, volts, steel):
    """So short a rise looks like ringing or an inverter's limit, so it may pass as measured."""
    case = record(faulted(angle=angle), volts=volts, steel=steel, burden=(2.0, 0.011), remanence=0.7, cycles=1)
    assert np.abs(case.magnetising[case.start + 6]) > 0.01 * np.abs(case.primary).max()
    grown = np.abs(run(case).current - case.primary) - np.abs(case.secondary - case.primary)
    assert grown.max() < 0.1 * np.abs(case.primary).max()


def test_a_reversed_current_gets_the_same_verdicts():
    """Soft knees on inductive burdens, where the current goes on rising after the onset."""
    for angle in range(0, 90, 10):
        ct = {"volts": 250, "steel": cores.sinh_law(), "burden": (2.0, 0.011), "remanence": 0.5}
        case = record(faulted(angle=angle), cycles=1, **ct)
        forward, backward = run(case), run(replace(case, secondary=-case.secondary))
        assert (forward.has(Status.SATURATED) == backward.has(Status.SATURATED)).all(), angle
        np.testing.assert_allclose(backward.current, -forward.current, atol=0.01 * np.abs(case.primary).max())


@pytest.fixture(scope="module")
def late():
    case = record(faulted(rms=20, x_over_r=80, angle=0), cycles=14, volts=2900, steel=cores.power_law(30))
    assert np.abs(case.magnetising[: case.start + 4 * 80]).max() < 0.03 * case.primary.max()
    return case


def test_saturation_that_starts_many_cycles_in_is_flagged_and_lessened(late):
    outcome = run(late)
    assert recall(late, outcome) >= 0.9
    assert error(late, outcome.current) < error(late, late.secondary)


@pytest.mark.xfail(strict=True, reason="auto holds back part of the correction after a long swing of the flux")
def test_saturation_that_starts_many_cycles_in_is_rebuilt(late):
    assert_rebuilt(late, 2, least_recall=0.9)


@pytest.mark.parametrize("cycles", [2.0, 2.25, 2.5, 2.75])
def test_a_fault_that_grows(cycles):
    larger = replace(plant.fault(GRID, start(), 100, 20, 20), start=start(cycles=cycles))
    case = record(faulted(larger), cycles=8)
    assert_rebuilt(case, error(case, case.secondary) / 4, least_recall=0.9)


@pytest.mark.parametrize("cycles", [1.1, 1.6, 2.4, 2.9, 3.4])
@pytest.mark.parametrize("burden", [(4.0, 0.0008), (2.0, 0.011)])
def test_no_current_is_invented_once_the_breaker_opens(cycles, burden):
    feeder = faulted(plant.Opening(start(cycles=cycles)))
    case = record(feeder, cycles=12, burden=burden)
    outcome, peak = run(case), np.abs(case.primary).max()
    dead = case.time > feeder.interruptions[0] + 0.01
    assert (np.abs(outcome.current) - np.abs(outcome.measured))[dead].max() < 0.01 * peak
    assert np.abs(outcome.phasor)[case.time > feeder.interruptions[0] + 0.03].max() < 0.03 * peak


@pytest.mark.parametrize("angle", [30, 120, 200])
def test_reclosing_onto_the_fault(angle):
    again = plant.fault(GRID, start(cycles=9), 60, 20, angle)
    assert_rebuilt(record(faulted(plant.Opening(start(cycles=3)), again), cycles=14), 3)


def inrush(peak, loaded=False):
    pulses = plant.Inrush(GRID, start(), peak)
    return plant.total([plant.Feeder(GRID, LOAD), pulses]) if loaded else pulses


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("peak", [30, -30])
def test_inrush_is_flagged_and_rebuilt(peak, loaded):
    case = record(inrush(peak, loaded), volts=300, noise=0.03)
    if loaded:  # what the core lets through of later pulses can be less than the load, to which nothing is added
        assert run(case).has(Status.SATURATED).any()
        assert error(case, run(case).current) < error(case, case.secondary)
    else:
        assert_rebuilt(case, 4)
    assert run(record(inrush(peak, loaded), volts=HUGE, noise=0.03)).untouched


@pytest.mark.parametrize("load", ["none", "stays", "goes too"])
@pytest.mark.parametrize("peak", [30, -30])
def test_inrush_that_is_switched_off_leaves_no_pulses_behind(load, peak):
    pulses, off = inrush(peak), start(cycles=4)
    feeder = plant.Feeder(GRID, replace(LOAD, rms=3.0 * (load != "none")), *[plant.Opening(off)] * (load == "goes too"))
    case = record(lambda time: pulses(time) * (time < off) + feeder(time), cycles=12, noise=0.03)
    outcome = run(case)
    assert outcome.has(Status.COMPENSATED).any()
    added = np.abs(outcome.current) - np.maximum(np.abs(outcome.measured), np.abs(case.primary))
    assert added[case.time > start(cycles=5)].max() < 1


@pytest.mark.parametrize("burden", [(4.0, 0.0008), (2.0, 0.011)])
def test_noise_on_a_dead_line_is_not_taken_for_hidden_pulses(burden):
    """This core stays at its knee, so it would show next to nothing of a pulse."""
    pulses = inrush(30)
    case = record(
        lambda time: pulses(time) * (time < start(cycles=4)),
        cycles=12,
        volts=200,
        steel=cores.two_slope(),
        burden=burden,
    )
    outcome = run(case)
    assert outcome.has(Status.COMPENSATED).any()
    assert (np.abs(outcome.current) - np.abs(outcome.measured))[case.time > start(cycles=4.5)].max() < 0.5


AT_ONCE = list(itertools.product((50, 70, 100, 140), (130, 170, 210)))
NARROW = pytest.mark.xfail(strict=True, reason="auto takes this narrow first pulse for a wider one")


@pytest.mark.parametrize(
    ("volts", "conduction"), [pytest.param(*ct, marks=[NARROW] * (ct == (140, 130))) for ct in AT_ONCE]
)
def test_inrush_that_saturates_at_once_is_not_rebuilt_too_large(volts, conduction):
    ct = {"volts": volts, "steel": cores.two_slope(), "burden": (2.0, 0.011), "remanence": 0.6}
    case = record(plant.Inrush(GRID, start(), 30, conduction), noise=0.03, cycles=3, **ct)
    assert np.abs(run(case).current).max() <= 1.25 * np.abs(case.primary).max()


@pytest.mark.parametrize("amperes", [8, 11, 14])
def test_a_step_in_a_rectifiers_load_is_no_saturation(amperes):
    """Each block ends in a collapse to zero, at the peak of the flux."""
    for cycles in np.arange(8) / 16:
        assert run(record(plant.Rectifier(GRID, start(cycles=cycles), 3, amperes), volts=HUGE, noise=0.03)).untouched


def test_a_direct_current_that_stops_is_not_rebuilt():
    """Recorders also store RMS values in channels whose unit is amperes."""
    time = np.arange(800) / 4000
    codes = np.round(10_000 * np.clip(time / 0.02, 0, 1) * (time < 0.12)).astype(np.int32)
    assert Outcome.of(core.run(configure(Settings(4000)), codes[:, None])[:, 0], Settings(4000)).untouched


# A current that grows in a step, or rings, can break away from its wave just as on an inductive burden. Waiting until
# the two differ would flag real saturation later than the millisecond that is allowed.
BREAKS_AWAY = pytest.mark.xfail(strict=True, reason="auto flags some currents that grow in a step or ring")


@pytest.fixture(scope="module")
def healthy():
    return [(case, run(case)) for case in plant.cases("healthy", 90, seed=7)]


@pytest.mark.parametrize(
    "events",
    [
        ("fault", "cleared", "reclosed", "inrush", "rectifier", "spikes"),
        pytest.param(("evolving", "ringing", "capacitor"), marks=BREAKS_AWAY),
    ],
)
def test_healthy_currents_come_out_unchanged(healthy, events):
    assert {outcome.untouched for case, outcome in healthy if case.scenario.event in events} == {True}


def test_a_change_to_a_healthy_current_lasts_under_a_quarter_of_a_cycle(healthy):
    assert max(outcome.has(Status.COMPENSATED).sum() / case.cycle for case, outcome in healthy) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "wide", "most"),
    [
        pytest.param("healthy", False, 0.005, marks=BREAKS_AWAY),
        pytest.param("healthy", True, 0.07, marks=BREAKS_AWAY),
        ("rough", False, 0.07),
    ],
)
def test_false_alarms_stay_rare(family, wide, most):
    assert np.mean([not run(case).untouched for case in plant.cases(family, 450, seed=8, wide=wide)]) <= most


@pytest.mark.parametrize(
    ("family", "median"),
    # A half of the mean error that each family is allowed; all of it for inrush, whose hidden pulses are not rebuilt.
    [("shi", 1.0), ("lee", 0.6), ("field", 1.5), ("slow", 2.0), ("sequence", 2.0), ("inrush", 12)],
)
def test_random_cases_are_rebuilt_and_none_is_made_worse(family, median):
    cases = plant.cases(family, 30, seed=7)
    cycles = None if family == "sequence" else 5
    after = np.array([error(case, run(case).current, cycles) for case in cases])
    assert np.median(after) < median
    assert np.percentile(after, 85) < 6 * median
    assert (after < np.array([error(case, case.secondary, cycles) for case in cases]) + 0.5).all()


def errors_without_and_with_ct(family, count):
    cases = plant.cases(family, count, seed=7)
    return (
        np.array([error(case, run(case, case.settings(with_ct=told)).current, 5) for case in cases])
        for told in (False, True)
    )


def test_a_ct_file_helps_in_most_cases():
    plain, told = errors_without_and_with_ct("field", 24)
    assert np.median(told / plain) <= 1


@pytest.mark.slow
def test_a_ct_file_does_at_least_as_well_on_average():
    """It takes many cases, since either way one in a hundred loses its first interval."""
    plain, told = np.hstack(
        [[*errors_without_and_with_ct(family, 120)] for family in ("shi", "field", "slow", "inrush")]
    )
    assert told.mean() <= plain.mean()


@pytest.mark.parametrize("rated", [1, 10])
def test_the_rated_current_need_only_be_roughly_right(rated):
    case = record(faulted())
    assert error(case, run(case, replace(case.settings(), rated_current=rated)).current) < 1.5


def test_a_rebuilt_sample_is_within_a_fifth_of_the_peak_or_marked_unsure():
    held = rebuilt = 0
    for case in itertools.chain(*(plant.cases(family, 12, seed=9) for family in ("field", "slow", "inrush"))):
        outcome = run(case)
        sure = outcome.has(Status.COMPENSATED) & ~outcome.has(Status.UNSURE)
        held += (np.abs(outcome.current - case.primary)[sure] < 0.2 * np.abs(case.primary).max()).sum()
        rebuilt += sure.sum()
        assert not outcome.has(Status.UNSURE)[: case.start].any()
    assert rebuilt > 2000
    assert held > 0.99 * rebuilt


@pytest.mark.parametrize(("volts", "tolerance"), [(HUGE, 0.005), (300, 0.02)])
@pytest.mark.parametrize("x_over_r", [8, 40])
def test_the_phasor_is_free_of_the_offset_on_every_sample(volts, tolerance, x_over_r):
    stage = plant.fault(GRID, start(), 60, x_over_r, 10)
    case = record(plant.Feeder(GRID, LOAD, stage), volts=volts)
    outcome = run(case)
    filter_lag = np.angle(1 - (50 / 1400) ** 2 + 1j * np.sqrt(2) * 50 / 1400)
    truth = -1j * 60 * np.sqrt(2) * np.exp(1j * (GRID.phase(case.time) + np.radians(stage.angle) - filter_lag))
    assert outcome.has(Status.PHASOR_VALID)[41:].all()
    assert np.abs(outcome.phasor / truth - 1)[case.start + 100 :].max() < tolerance
    assert np.abs(outcome.phasor).max() < 1.1 * 60 * np.sqrt(2), "an overcurrent element would overreach"


def test_the_phasor_of_inrush_is_its_fundamental():
    case = record(inrush(30), noise=0.03)
    fundamental = 2 * abs(np.fft.fft(case.primary[-80:])[1]) / 80
    assert abs(run(case).phasor[-40]) == pytest.approx(fundamental, rel=0.08)


@pytest.mark.parametrize("full_scale", [40, 70, 110])
@pytest.mark.parametrize("per_cycle", [20, 80])
def test_clipping_is_not_saturation(full_scale, per_cycle):
    case = record(faulted(), volts=HUGE, full_scale=full_scale, per_cycle=per_cycle)
    outcome = run(case)
    clipped = np.abs(case.primary) > 1.01 * full_scale
    assert outcome.untouched
    assert outcome.has(Status.CLIPPED)[clipped].all()
    assert outcome.has(Status.UNSURE)[clipped].all()
    assert abs(outcome.phasor[-1]) == pytest.approx(60 * np.sqrt(2), rel=0.05)
