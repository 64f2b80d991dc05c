"""What `snlls` and `ar` must both do, on the bit-exact model."""

from dataclasses import replace

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.sim.plant import Opening, cases, fault
from ctsat.spec.formats import FULL_SCALE_CODE, Status
from ctsat.spec.image import configure
from support.compensators import GRID, nrms, offset_fault, run, run_codes, through_ct

pytestmark = pytest.mark.parametrize("method", ["snlls", "ar"])


@pytest.mark.parametrize("angle", [0, 180])
@pytest.mark.parametrize("cycle", [20, 32, 66.67, 96])
def test_an_offset_fault_of_either_polarity_is_rebuilt(method, angle, cycle):
    case = offset_fault(angle=angle, cycle=cycle, volts=450)
    assert nrms(case, case.secondary) > 20
    assert nrms(case, run(case, method).current) < 1


def test_symmetrical_saturation_is_rebuilt(method):
    case = offset_fault(angle=87, rms=100, cycle=64, remanence=-0.5)
    assert case.magnetising.min() < -50 and case.magnetising.max() > 50
    assert nrms(case, run(case, method).current) < 1


def test_the_output_is_odd_in_the_input(method):
    case = offset_fault(cycle=48, noise=0.1)
    up, down = (run_codes(sign * case.codes, case.settings(method)).current for sign in (1, -1))
    assert down == pytest.approx(-up, abs=0.05)


@pytest.mark.parametrize("detector", ["diff3", "lifting", "seo", "moment", "auto"])
def test_any_detector_will_do(method, detector):
    case = offset_fault(cycle=80, volts=450)
    assert nrms(case, run(case, method, detector=detector).current) < 3


def test_without_saturation_the_measurement_passes_and_the_phasor_is_given(method):
    case = offset_fault(cycle=48, volts=5000)
    out = run(case, method)
    assert not out.has(Status.COMPENSATED).any()
    for span, rms in ((slice(60, case.start - 1), 3), (slice(case.start + 24, None), 60)):
        assert out.has(Status.PHASOR_VALID)[span].all() and not out.has(Status.UNSURE)[span].any()
        assert np.abs(out.phasor[span]) == pytest.approx(rms * np.sqrt(2), rel=0.02)


def test_the_phasor_is_the_fundamental_now_and_a_quarter_cycle_ago(method):
    case = offset_fault(cycle=64, volts=450)
    n = np.arange(case.start + 8, case.start + 5 * 64)
    angle = 2 * np.pi * n / 64
    basis = np.c_[np.cos(angle), np.sin(angle), np.exp(-angle / 20)]
    cosine, sine, _ = np.linalg.lstsq(basis, case.primary[n])[0]
    truth = (cosine - 1j * sine) * np.exp(1j * angle)
    assert np.abs(run(case, method).phasor[n] - truth)[64:].max() < 0.02 * abs(truth[0])


@pytest.mark.parametrize("material", ["power", "hysteretic", "two-slope"])
@pytest.mark.parametrize("opens", [0.1, 0.107, 0.113])
def test_nothing_is_invented_on_a_dead_line(method, material, opens):
    case = offset_fault(Opening(opens), cycle=80, core=material, duration=0.25, noise=0.2)
    out = run(case, method)
    dead = np.flatnonzero(np.abs(case.primary) > 0.1)[-1] + 40
    assert out.has(Status.COMPENSATED)[:dead].any()
    assert (np.abs(out.current) - np.abs(case.secondary[: -out.delay]))[dead:].max() < 1
    assert np.abs(out.phasor[-80:]).max() < 1


def test_reclosing_onto_the_fault_is_rebuilt_as_well(method):
    case = offset_fault(Opening(0.12), fault(GRID, 0.3003, 80, 15, 180), cycle=64, volts=450, duration=0.45)
    again = int(0.3003 * case.rate)
    assert nrms(case, case.secondary, again) > 15
    assert nrms(case, run(case, method).current, again) < 1


def test_a_fault_that_grows_is_followed(method):
    case = offset_fault(fault(GRID, 0.1353, 120, 20, 0), cycle=64, volts=450, duration=0.3)
    later = int(0.18 * case.rate)
    assert nrms(case, case.secondary, later, 4) > 15
    assert nrms(case, run(case, method).current, later, 4) < 1.5


def test_spikes_on_load_are_left_alone(method):
    spikes = tuple((n, 7.0) for n in range(200, 700, 77))
    case = through_ct(lambda t: 6 * np.sin(100 * np.pi * t), cycle=80, volts=100, spikes=spikes, noise=0.02)
    assert not run(case, method).has(Status.COMPENSATED).any()


def wild_inputs():
    random, top = np.random.default_rng(1), FULL_SCALE_CODE - 1
    n = np.arange(2000)
    return {
        "noise": random.integers(-top, top, len(n)),
        "rail": np.full(len(n), top),
        "nyquist": top * (-1) ** n,
        "square": top * np.sign(np.sin(n * np.pi / 24)),
        "bursts": random.integers(-top, top, len(n)) * (n % 150 < 9),
        "silence": 0 * n,
    }


@pytest.mark.parametrize("kind", wild_inputs())
def test_wild_input_is_forgotten(method, kind):
    case = offset_fault(cycle=48, volts=450)
    load = case.codes[:96]
    before = np.r_[wild_inputs()[kind], np.tile(load, 5)]
    out = run_codes(np.r_[before, case.codes], case.settings(method))
    assert np.abs(out.current).max() < 4 * 500
    assert nrms(case, out.current[len(before) :]) < 1


def test_a_minute_of_load_and_adc_offset_changes_nothing(method):
    case = offset_fault(cycle=20, volts=450, offset=0.1)
    before = np.tile(case.codes[:40], 1500)
    late = run_codes(np.r_[before, case.codes], case.settings(method))
    assert not late.has(Status.COMPENSATED)[: len(before)].any()
    assert late.current[len(before) :] == pytest.approx(run(case, method).current, abs=1)


@pytest.mark.parametrize("cycle", [12, 17, 33.3, 64, 80, 95.8, 96])
def test_the_program_fits_the_board_and_keeps_its_delay(method, cycle):
    settings = replace(offset_fault().settings(method), frequency=60, rate=60 * cycle)
    configure(settings, 3).check_fits(100e6, program_words=512 if method == "ar" else 2048)
    assert configure(settings, 8).delay <= (5 if method == "ar" else cycle + 2)


@pytest.mark.parametrize(("family", "bounds"), [("lee", (0.5, 0.5)), ("field", (1.0, 8.0))])
def test_drawn_cases(method, family, bounds):
    errors = [(nrms(c, run(c, method).current, cycles=4), nrms(c, c.secondary, cycles=4)) for c in cases(family, 12, 7)]
    assert np.mean([after for after, _ in errors]) < bounds[method == "ar"]
    assert all(after < before + 0.5 for after, before in errors)


@pytest.mark.slow
def test_the_gateware_gives_the_same_bits(method):
    from ctsat.sim import rtl

    case = offset_fault(Opening(0.13), noise=0.1)
    image, codes = configure(case.settings(method), 3), np.c_[case.codes, -case.codes, np.roll(case.codes, 9)]
    expected = core.run(image, codes)
    assert (expected["status"] & Status.COMPENSATED.value).any(axis=0).all()
    assert np.array_equal(rtl.run(image, codes), expected)
