import re

import numpy as np
import pytest

from ctsat.host import api
from ctsat.host.results import advice, verdict
from ctsat.host.results.differential import differential
from ctsat.host.results.event import main_event
from support.events import INCEPTION, OMEGA, RATE, TIME, magnetising, primary, secondaries, secondary
from support.reports import TRUE, TWO_PHASE, a_set, through_fault, told


def words(analysis):
    event = main_event(analysis)
    fitted, causes = advice.fit_cts(analysis, event)
    said = [
        verdict.headline(event, fitted),
        *verdict.did_it_saturate(event, fitted, causes),
        *verdict.did_it_matter(analysis, event, differential(event)),
        *advice.changes(event, fitted),
    ]
    return "\n".join(said)


def number(pattern, text):
    return float(re.search(pattern, text)[1])


def one_cycle(values):
    return np.convolve(values * np.exp(-1j * OMEGA * TIME), np.ones(48) / 48, "valid") * np.sqrt(2)


def plate(knee, resistance=4.0, **more):
    peaks = knee * np.array([0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.15])
    amperes = np.sqrt(np.mean(magnetising(peaks[:, None] * np.sin(np.linspace(0, np.pi, 999)), knee) ** 2, axis=1))
    return api.CurrentTransformer(
        resistance, 0, 50, tuple(zip(peaks * OMEGA / np.sqrt(2), amperes, strict=True)), **more
    )


def test_the_figures_are_those_of_a_one_cycle_filter():
    measured, true = secondary(knee=2.0), primary(TIME)
    text = words(told({"IA": (measured, true)}))
    onset = TIME[np.argmax(true - measured > 2)]
    assert number(r"^IA saturated ([\d.]+) ms into the event", text) == pytest.approx(
        1000 * (onset - INCEPTION), abs=1.5
    )
    ratio = (one_cycle(measured) / one_cycle(true))[round(onset * RATE) - 47 :]
    assert number(r"as little as (\d+) %", text) == pytest.approx(100 * np.abs(ratio).min(), abs=1)
    assert number(r"wrong by up to (\d+)°", text) == pytest.approx(np.degrees(np.abs(np.angle(ratio))).max(), abs=1)
    assert "the offset saturated it" in text


def test_slight_saturation_hardly_matters():
    assert "Hardly." in words(told({"IA": (secondary(knee=8.0), primary(TIME))}))


def test_the_verdict_is_on_the_worst_event_and_names_the_other():
    quiet = np.tile(primary(TIME[:48]), 20)
    true = np.r_[primary(TIME), quiet, primary(TIME)]
    text = words(told({"IA": (np.r_[secondary(knee=6.5), quiet, secondary(knee=2.0)], true)}))
    assert number(r"IA: from ([\d.]+) s", text) == pytest.approx(0.64 + INCEPTION + 0.01, abs=0.005)
    assert "1 lesser event" in text


@pytest.mark.parametrize(("peak", "said"), [(70, r"disturbance began at 0\.06[01]"), (0, "no large disturbance")])
def test_a_sound_ct_is_cleared(peak, said):
    text = words(told({"IA": (primary(TIME, peak),) * 2}))
    assert text.startswith("No CT saturation was found.") and re.search(said, text)
    assert "relay" not in text and "burden" not in text


def test_no_verdict_is_given_on_what_was_not_analysed():
    gapped = np.where(np.arange(len(TIME)) % 20, secondary(), np.nan)
    assert words(told({"IA": (gapped, gapped)})).startswith("Nothing could be analysed")


def test_saturation_that_was_not_flagged_is_still_said():
    assert words(told({"IA": (secondary(),) * 2})).startswith("IA saturated, but the compensator did not flag it")


@pytest.mark.parametrize(("samples", "said"), [(3, False), (24, True)])
def test_unsure_samples_without_a_flag_are_said_unless_they_are_few(samples, said):
    analysis = told({"IA": (primary(TIME),) * 2})
    status = analysis.channels[0].status
    status &= ~np.uint16(api.Status.UNSURE)
    status[200 : 200 + samples] |= np.uint16(api.Status.UNSURE)
    assert ("flagged in IA, but some samples are unsure" in words(analysis)) == said


def test_a_flag_that_no_fit_bears_out_is_said_with_doubt():
    text = words(told({"IA": (primary(TIME), primary(TIME, 90))}, unsure=TIME > 0))
    assert text.startswith("IA seems to have saturated")
    assert "could not confirm" in text and "100 % of those samples are marked unsure" in text


@pytest.mark.parametrize(("at", "said"), [(0.064, "before the first flag"), (0.1, "after saturation began")])
def test_the_trip_is_timed_against_saturation(at, said):
    status = {"PICKUP": TIME > 0.061, "87 Trip": at < TIME}
    assert re.search(
        f"“87 Trip” rose .* {said}", words(told({"IA": (secondary(knee=2.0), primary(TIME))}, status=status))
    )


@pytest.mark.parametrize(
    ("circuit", "ct", "said", "share"),
    [
        ({"resistance": 10.0, "knee": 1.5}, plate(1.5), "of what its CT file promises: check the burden", 40),
        ({"knee": 0.6}, plate(0.6), "of what its CT file promises, so CT and burden are as the file says", 100),
        ({"knee": 0.6}, plate(0.3), "of what its CT file promises: it is better", 200),
        ({"knee": 2.0, "remanence": 0.5}, plate(2.0), r"of the flux .* Remanence of 5\d % would explain", 49),
        ({"knee": 2.0}, plate(20.0), "of the flux .* too soon for remanence", 10),
    ],
)
@pytest.mark.parametrize("turns", [1, 240])
def test_the_ct_is_compared_with_its_nameplate(circuit, ct, said, share, turns):
    measured, true = turns * secondary(**circuit), primary(TIME)
    true = measured + (turns * true - measured) * (np.abs(true - measured / turns) > 2)
    text = words(told({"IA": (measured, true)}, ct=ct, ratio=(1200, 5) if turns > 1 else None))
    assert number(rf"(\d+) % {said}", text) == pytest.approx(share, rel=0.05)


def test_an_earth_faults_return_lead_is_not_taken_for_a_bad_burden():
    faults = ((70, 60), (0, 0), (0, 0))
    true = [primary(TIME, *fault, phase) for phase, fault in enumerate(faults)]
    text = words(told(a_set("HV", secondaries(faults, 0.9, lead=2.0), true), ct=plate(0.9, neutral_resistance=2.0)))
    assert number(r"(\d+) % of what its CT file promises", text) == pytest.approx(100, abs=4)


def test_false_residual_and_differential_currents():
    analysis, measured = through_fault(), secondaries(TWO_PHASE, 1.5)
    text = words(analysis)
    false = np.abs(one_cycle((measured - TRUE).sum(axis=0))).max()
    assert number(r"3I0\) of .* up to ([\d.]+) A", text) == pytest.approx(false, abs=0.3)
    ours, theirs = (np.array([one_cycle(phase) for phase in side]) / 5 for side in (measured, TRUE))
    slopes = (np.abs(ours - theirs) * 2 / (np.abs(ours) + np.abs(theirs)))[np.abs(ours - theirs) > 0.3]
    assert "and the rebuilt ones would not" in text
    assert number(r"takes a slope of (\d+) %", text) == pytest.approx(100 * slopes.max(), abs=2)


def test_a_star_delta_transformers_sides_are_matched_on_load():
    pair = differential(main_event(through_fault(0.6 * (TRUE - np.roll(TRUE, 1, axis=0)) / np.sqrt(3))))
    assert pair.on_load and pair.match.clock % 2 == 1
    assert pair.match.gain == pytest.approx(1 / 0.6, rel=0.01)
    assert pair.measured.operates.any() and np.nanmax(pair.rebuilt.differential) < 0.1


def test_an_internal_fault_is_not_matched_away():
    load = np.array([primary(TIME, 0, 0, phase) for phase in range(3)])
    assert "the fault was inside the zone" in words(through_fault(TRUE - 2 * load))
