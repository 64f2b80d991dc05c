import numpy as np
import pytest

from ctsat.firmware.compiler import compile_program
from ctsat.firmware.isa import INPUTS, Aligned, Input, Output
from ctsat.firmware.language import Machine
from ctsat.firmware.methods.ar.estimator import Estimator
from ctsat.golden.fpu import Processor
from ctsat.golden.reference import ar
from ctsat.sim.plant import cases, fault
from ctsat.sim.plant.published import lee_table_1, lee_table_2
from ctsat.spec.formats import Status
from ctsat.spec.image import configure
from support.compensators import GRID, nrms, offset_fault, run


def estimate(codes, skipped, cycle):
    """The estimator alone, restarted on the second sample: its filter's output and its prediction."""
    m = Machine()
    sample, skip = m.input(Input.SAMPLE), m.input(Input.SATURATED)
    count, before, estimator = m.state(), m.state(), Estimator(m, cycle)
    estimator.advance()
    fit = estimator.predict(m.constant(5e4))
    m.output(Output.CURRENT, fit.real + fit.offset)
    m.output(Output.REAL, estimator.filter(sample))
    estimator.learn(sample, 1 + 1e14 * skip)
    estimator.forget(count.value == 1, sample, before.value, m.constant(1))
    count.value, before.value = count.value + 1, sample
    ports = Processor(compile_program(m)).run(np.c_[codes, skipped, 0 * codes, 0 * codes])
    return ports[:, Output.REAL], ports[:, Output.CURRENT]


def equation_1(cycle, offset, decay):
    n = np.arange(int(3 * cycle))
    return np.round(offset * np.exp(-decay * n / cycle) + 5e4 * np.sin(2 * np.pi * n / cycle - 0.9)).astype(int)


@pytest.mark.parametrize("cycle", [12, 64, 96])
def test_the_filter_starts_as_equation_6_and_always_cancels_the_sinusoid(cycle):
    codes = equation_1(cycle, 4e4, 0.3)
    assert estimate(codes, 0 * codes, cycle)[0][2] == pytest.approx(ar.ar_filter(codes, cycle)[0], abs=1)
    sinusoid = equation_1(cycle, 0, 0)
    assert np.abs(estimate(sinusoid, 0 * codes, cycle)[0][2:]).max() <= 2


@pytest.mark.parametrize("cycle", [24, 64, 96])
@pytest.mark.parametrize("decay", [0.1, 0.3, 0.55])
def test_the_estimator_agrees_with_least_squares_on_equation_1(cycle, decay):
    """To 1 % of the peak, across gaps of half a cycle."""
    codes = equation_1(cycle, 4e4, decay)
    skipped = np.arange(len(codes)) % cycle >= cycle / 2
    expected = ar.compensate(codes.astype(float), skipped, 0, cycle, ar.fit_all_clean)
    assert estimate(codes, skipped, cycle)[1][skipped] == pytest.approx(expected[skipped], abs=0.01 * codes.max())


@pytest.mark.parametrize("remanence", [-0.4, 0.0, 0.4])
def test_the_program_agrees_with_the_reference(remanence):
    """To 2 % of the peak, although the reference is told the inception and which samples are clean."""
    case = offset_fault(cycle=64, volts=500, remanence=remanence)
    out = run(case, "ar")
    expected = ar.compensate(case.secondary, np.abs(case.magnetising) > 0.1, case.start, 64, ar.fit_all_clean)
    assert out.current == pytest.approx(expected[: -out.delay], abs=0.02 * case.primary.max())


@pytest.mark.parametrize("published", lee_table_1() + lee_table_2(), ids=lambda each: each.label)
def test_the_papers_cases_stay_within_its_worst_error(published):
    case, out = published.case, run(published.case, "ar")
    error = np.abs(out.current - case.primary[: -out.delay]).max()
    assert 100 * error / (np.sqrt(2) * case.scenario.fault_rms) < 5.64


def test_saturation_before_anything_is_learnt_passes_as_unsure():
    case = offset_fault(cycle=32, rms=150, angle=60, volts=200, remanence=0.8)
    out, first = run(case, "ar"), slice(case.start + 5, case.start + 14)
    assert np.abs(case.magnetising[first]).max() > 100
    assert out.has(Status.UNSURE)[first].all() and not out.has(Status.COMPENSATED)[first].any()


def test_clipped_peaks_are_rebuilt():
    case = offset_fault(cycle=64, volts=5000, full_scale=110)
    assert nrms(case, case.secondary) > 4
    assert nrms(case, run(case, "ar").current) < 0.3


def test_a_false_flag_on_a_current_that_goes_on_rising_is_overruled():
    """Ringing misleads the first fit, and the flag hides the samples that would correct it."""
    case = offset_fault(cycle=64, volts=5000)
    age = np.arange(len(case.codes)) - case.start
    codes = np.round(case.codes + 2500 * (age > 0) * np.exp(-abs(age) / 20) * (1 - np.cos(2 * np.pi * age / 20)))
    image = configure(case.settings("ar"))
    inputs = np.zeros((len(codes), INPUTS), np.int32)
    inputs[:, Input.SAMPLE], inputs[:, Input.SATURATED] = codes, (age >= 8) & (age < 60)
    lead = image.registers["program_delay"]
    inputs[lead:, [Aligned.SAMPLE, Aligned.SATURATED]] = inputs[:-lead, [Input.SAMPLE, Input.SATURATED]]
    ports = Processor(image.program).run_group(inputs)[:, 0]
    assert (ports[:, Output.CURRENT] * ports[:, Output.REPLACE]).max() <= codes.max()
    assert ports[np.argmax(codes), Output.UNSURE]


@pytest.mark.parametrize("changes_at", [0.11, 0.1105, 0.111])
def test_a_fault_that_changes_in_mid_wave_is_flagged_but_left_alone(changes_at):
    case = offset_fault(fault(GRID, changes_at, 125, 20, -20), cycle=80, volts=20_000)
    out = run(case, "ar")
    assert out.has(Status.SATURATED).any() and out.has(Status.UNSURE).any()
    assert not out.has(Status.COMPENSATED).any()


def test_false_flags_on_drawn_healthy_currents_change_little():
    outs = [(case, run(case, "ar")) for case in cases("healthy", 450, seed=11)]
    flagged = [(case, out) for case, out in outs if out.has(Status.SATURATED).any()]
    assert len(flagged) >= 5
    for case, out in flagged:
        assert out.current == pytest.approx(case.secondary[: -out.delay], abs=0.03 * np.abs(case.primary).max())
