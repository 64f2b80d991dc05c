from dataclasses import replace

import numpy as np
import pytest

from ctsat.firmware.isa import Output
from ctsat.firmware.methods.interface import SnllsOptions
from ctsat.firmware.methods.snlls.curve import series_coefficients
from ctsat.golden import core
from ctsat.golden.fpu import Processor, run_together
from ctsat.golden.reference import snlls
from ctsat.sim.plant import Rectifier
from ctsat.sim.plant.published import shi_table_1
from ctsat.spec.errors import Refusal
from ctsat.spec.formats import Status
from ctsat.spec.image import configure, parameters
from support.compensators import GRID, nrms, offset_fault, run, through_ct

AS_PRINTED = SnllsOptions(0.5, "series", True)


@pytest.mark.parametrize(("angle", "remanence"), [(0, 0.0), (180, -0.5), (30, 0.3)])
def test_as_printed_it_agrees_with_the_reference(angle, remanence):
    """To 1 % of the peak, on every sample that it corrects."""
    case = offset_fault(angle=angle, remanence=remanence, volts=450, inductance=0.002)
    settings = replace(case.settings("snlls"), snlls=AS_PRINTED)
    out = run(case, "snlls", snlls=AS_PRINTED)
    p = parameters(settings)
    knee, k = series_coefficients(p.magnetisation, p.rated)
    curve = snlls.Curve.series(np.array(k) * out.step, knee * out.step * settings.ct.resistance / case.rate)

    inception = np.argmax(np.abs(case.secondary) > 1.25 * np.abs(case.secondary[:64]).max() + 1.5)
    polarity = np.pad(out.has(Status.SATURATED), (0, out.delay)) * np.sign(max(case.magnetising, key=abs))
    expected = snlls.compensate(case.secondary, polarity, inception, case.rate, 50, settings.ct, curve=curve)
    corrected = np.flatnonzero(out.has(Status.COMPENSATED) & (np.abs(case.magnetising[: -out.delay]) > 10))
    assert len(corrected) > 40
    assert out.current[corrected] == pytest.approx(expected[corrected], abs=0.01 * np.abs(case.primary).max())


@pytest.mark.parametrize("cycle", [32, 80])
def test_by_default_it_agrees_with_the_weighted_reference(cycle):
    """To 1.5 % of the peak. The reference uses every sample and no priors, and fits each cycle on its own."""
    case = offset_fault(cycle=cycle, volts=450)
    ct, out = case.scenario.circuit.datasheet(), run(case, "snlls")
    curve = snlls.Curve.table(ct)
    for first in range(case.start + 1, case.start + 5 * cycle, cycle):
        secondary = case.secondary[first : first + cycle]
        flux = snlls.flux_gained(secondary, case.rate, ct)
        start = snlls.start_by_polarity(flux, 1, curve.flux_at(100))
        weights = 1 / (1 + (0.02 * curve.flux_at(10) * curve.slope(1.05 * (flux + start)) / 3) ** 2)
        fit = snlls.fit(secondary, flux, cycle, curve, start, weights=weights)
        assert out.current[first : first + cycle] == pytest.approx(fit.primary, abs=0.015 * case.primary.max())


def test_both_fits_of_the_series_agree():
    settings = offset_fault().settings("snlls")
    p, step = parameters(settings), settings.amperes_per_code
    knee, k = series_coefficients(p.magnetisation, p.rated)
    ours = snlls.Curve.series(np.array(k) * step, knee * step * settings.ct.resistance / settings.rate)
    theirs = snlls.Curve.fitted_series(settings.ct)
    assert [ours.flux_at(i) for i in (1, 10, 100)] == pytest.approx([theirs.flux_at(i) for i in (1, 10, 100)], rel=5e-3)


@pytest.mark.parametrize("published", shi_table_1(), ids=lambda each: each.label)
def test_the_papers_five_cases(published):
    assert nrms(published.case, run(published.case, "snlls").current, cycles=4) < 1.03


@pytest.mark.parametrize(
    ("options", "bound"),
    [
        (SnllsOptions(0.5), 1),
        (SnllsOptions(0.8, "series"), 1),
        (SnllsOptions(0.8, consecutive=True), 3),
        (SnllsOptions(1, consecutive=True), 3),
    ],
)
def test_every_option_compensates(options, bound):
    case = offset_fault(volts=450)
    out = run(case, "snlls", snlls=options)
    assert nrms(case, out.current) < bound
    assert out.delay <= options.window * case.cycle


@pytest.mark.parametrize("options", [AS_PRINTED, SnllsOptions(0.5), SnllsOptions()])
def test_a_window_of_16_points_takes_under_5000_cycles(options):
    case = offset_fault()
    image = configure(replace(case.settings("snlls"), snlls=options))
    model = core.Model(image)
    model.feed(case.codes[:, None])
    assert 1500 < model.channels[0].processor.most_cycles <= image.program.worst_cycles < 5000
    assert image.program.worst.operations > 0.5 * image.program.worst_cycles


@pytest.mark.parametrize("angle", [0, 180])
@pytest.mark.parametrize("flag", [0, 1])
def test_it_needs_no_help_from_a_detector_that_is_silent_or_stuck(angle, flag):
    case = offset_fault(angle=angle, cycle=80, inductance=0.02, volts=700, noise=0.5)
    image, zeros = configure(case.settings("snlls")), 0 * case.codes
    delay = image.registers["program_delay"]
    aligned = np.pad(case.codes, (delay, 0))[: len(zeros)]
    inputs = np.c_[case.codes, zeros + flag, zeros, zeros, aligned, zeros, zeros, zeros].astype(np.int32)
    ports = run_together([Processor(image.program)], [inputs[:, None]])[0][delay:, 0]
    codes = np.where(ports[:, Output.REPLACE], ports[:, Output.CURRENT], case.codes[: len(ports)])
    assert nrms(case, case.secondary) > 10
    assert nrms(case, codes * image.settings.amperes_per_code) < 1


def test_a_deep_saturation_that_looks_sinusoidal_is_found():
    """With an inductive burden the secondary stays smooth, so the first guess at the depth is far too shallow."""
    case = offset_fault(rms=110, inductance=0.02, volts=600, core="hysteretic", remanence=0.6)
    assert nrms(case, case.secondary) > 25
    assert nrms(case, run(case, "snlls").current) < 3


def test_a_current_outside_the_model_passes_as_unsure():
    out = run(through_ct(Rectifier(GRID, 0.0, 20, 20), cycle=80, volts=2000), "snlls")
    assert out.has(Status.UNSURE).all() and not out.has(Status.COMPENSATED | Status.PHASOR_VALID).any()


@pytest.mark.parametrize("options", [SnllsOptions(0.4), SnllsOptions(float("nan")), SnllsOptions(curve="cubic")])
def test_bad_options_are_refused(options):
    with pytest.raises(Refusal, match="snlls"):
        replace(offset_fault().settings("snlls"), snlls=options)


@pytest.mark.slow
@pytest.mark.parametrize("window", [0.5, 0.8, 0.97, 1])
@pytest.mark.parametrize("curve", ["table", "series"])
@pytest.mark.parametrize("consecutive", [False, True])
def test_every_setting_fits_the_board(window, curve, consecutive):
    base = replace(offset_fault().settings("snlls"), snlls=SnllsOptions(window, curve, consecutive))
    for cycle in [*np.arange(12, 84, 5.3), *np.arange(84, 96, 0.95), 96]:
        settings = replace(base, frequency=60, rate=60 * float(cycle))
        configure(settings, 3).check_fits(100e6, program_words=2048)
        assert configure(settings, 8).delay <= cycle + 2
