"""The default method: one extended Kalman filter learns the primary current and the core's curve together.

It needs no CT data and looks no sample ahead. docs/auto.md explains it; `states` lists what is estimated.
"""

import math

from ...language import Machine
from ...values import where
from ..interface import Estimate, Measurement, Parameters
from .curve import Curve
from .departure import Departure
from .events import Events
from .guards import Guards
from .inrush import Inrush
from .kalman import Filter
from .noise import Noise
from .phasor import Phasor
from .primary import Primary
from .rival import Rival
from .rough import root
from .secondary import Secondary
from .shape import expected_shape
from .states import COUNT, CURRENT, WAVE
from .verdict import Verdict

__all__ = ["delay", "program"]


def delay(p: Parameters) -> int:
    return 0


def program(m: Machine, p: Parameters, x: Measurement) -> Estimate:
    step = 2 * math.pi / p.cycle
    f = Filter(m, "filter", COUNT)
    primary, events, verdict = Primary(f, step), Events(m, step), Verdict(m, step)
    inrush = Inrush(m, step, f, primary)
    guards = Guards(m, step, primary.broken)

    # Predict this sample.
    primary.advance(inrush.conducts(primary.midway))
    flowing, expected = inrush.expect()
    y = Secondary(m, step, x, p.rated, expected, hold=verdict.recent)
    noise = Noise(m, step, y, events.just_changed)
    curve = Curve(m, step, f, y, noise)
    saturating = curve.known & verdict.confirmed
    primary.wander(y, noise, events.age, saturating)
    curve.wander(saturating, events.missing)
    rival = Rival(m, step, primary.motion)
    inrush.watch(y, events.event_age, verdict.confirmed)
    suspicion = events.suspicion(y, inrush)

    # If the measurement departs from the prediction, decide why.
    departure = Departure(curve.compare(expected, flowing * f[CURRENT, CURRENT] + noise.of_sample + inrush.corner))
    events.classify(y, expected, departure, curve, inrush, verdict, guards, noise)
    onset, change = events.onset, events.change
    reluctance = departure.reluctance(events.could_be_knee & ~curve.deep, inrush.likely)

    # Open up whatever that puts in question.
    inrush.judge(y, curve.known)
    verdict.note(onset, change, events.refuted, events.age, flowing)
    verdict.distrust(events.hard_on_another & y.heavy)
    departure.give_back(f, verdict.first_onset)
    guards.note(verdict, change, events.impossible)
    in_saturation = verdict.recent & verdict.confirmed
    primary.loosen(change, change & (events.refuted | ~flowing), in_saturation, events.size, y)
    noise.note_change(change, events.hard_on_another, events.after_calm, events.size)
    noise.note_load(events.after_steady)
    noise.presume_clean(events.retry)
    new_circuit = change & (~in_saturation | inrush.pulsing)
    inrush.note_change(change, events.after_steady, events.event_age, y)
    flowing |= change
    curve.drop(verdict.void)
    shape = expected_shape(p, events.swing, y.envelope)
    knees = curve.priors(onset, events.lower, where(flowing, f[CURRENT], inrush.load), shape)
    f.forget(primary.priors(new_circuit, events.after_steady) | knees)
    rival.start(verdict.first_onset, f, y, suspicion, events.event_age, inrush.pulsing)
    y.restart_swings(events.new_event)
    events.remember(y, noise, curve.known)

    # Learn from the sample.
    variance = noise.of_sample + inrush.corner
    curve.deep &= ~change
    ignore = (inrush.on_trial & ~change) | y.clipped
    fit = curve.correct(where(flowing, f[CURRENT], inrush.load), flowing, variance + reluctance, ignore)
    primary.constrain()
    rival.follow(y, variance, flowing | verdict.confirmed, fit.innovation)
    own_share = noise.of_sample * fit.weight
    noise.learn(fit.innovation * root(fit.weight), where(onset | change, 0, own_share), events.event_age)

    # The estimate keeps the part of the innovation that the sample itself brought, such as a harmonic.
    flowing, expected = inrush.expect()
    estimate = where(inrush.on_trial, inrush.load, expected) + own_share * fit.innovation

    # Decide whether to believe it.
    verdict.weigh(y, noise, curve, estimate, f[CURRENT], inrush.load * inrush.pulsing)
    verdict.confirm(y, noise, curve, primary, rival.failed, suspicion, events.roughness(y), flowing)
    implausible = rival.prevails(y, curve.side * verdict.missing, where(inrush.pulsing, 0, noise.variance))
    implausible |= (primary.overly_offset(y) | curve.shapeless) & verdict.significant
    guards.check(y, verdict, estimate, suspicion, inrush, implausible)
    saturated, replace, unsure = verdict.report(
        y, noise, flowing * f[CURRENT, CURRENT], inrush.on_trial | guards.withheld, guards.refuted
    )
    phasor = Phasor(m, step, primary, inrush, y, verdict.peak)
    current = (estimate + y.offset) * p.rated

    inrush.learn_load(events.steady & ~abs(inrush.lobe), where(flowing, 0, own_share * fit.innovation))
    f[CURRENT] -= y.learn_offset(f[WAVE], (events.age > 2) & ~curve.known)
    return Estimate(
        current=current,
        replace=replace,
        unsure=unsure,
        real=phasor.value * p.rated,
        imaginary=-phasor.slope * p.rated,
        phasor_valid=phasor.valid,
        saturated=saturated,
        negative=saturated & curve.lower,
    )
