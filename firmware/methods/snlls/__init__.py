"""Separable nonlinear least squares on a model of the core (Shi, Buse, Wu and Guo). See docs/snlls.md.

    secondary + F(flux + a5) = a1 sin ωt + a2 cos ωt + a3 + a4 t

The output is the first sample of the window that ends at the newest.
"""

from __future__ import annotations

from ...language import Machine
from ...values import Operand, clamp, maximum, minimum, where
from ..interface import Estimate, Measurement, Parameters
from . import watch
from .curve import curve_of
from .held import HeldFit
from .regression import FIRST_GUESS, Regression
from .window import Window

# Shares of the current's size.
LEAST_CHANGE = 0.002  # a smaller correction leaves the measurement as it is
CONTRADICTION = 0.1  # a fit that asks for this much more than the flux allows is dropped


def delay(p: Parameters) -> int:
    return Window(p).span


def program(m: Machine, p: Parameters, x: Measurement) -> Estimate:
    window, curve = Window(p), curve_of(m, p)
    samples = m.history(window.span + 2, "current")
    samples.push(x.current)
    first, before = samples[window.span], samples[window.span + 1]
    held = HeldFit(m, p.cycle, window.span)
    held.advance(flux_gained=(curve.lag + 0.5) * first - (curve.lag - 0.5) * before)  # equation 6
    regression = Regression(m, p, window, curve, held, watch.hint(m, p, x, samples, window.span))

    # No window straddles an inception: the next one starts there. Reset counts as one.
    age, wait = m.state("age"), m.state("wait")
    known_size = held.scale.value * (held.saturated.value & held.fresh.value)
    inception = (age.value > p.cycle) & watch.rises(m, p, x, samples, known_size)
    age.value = where(inception, 1, minimum(age.value + 1, 2 * p.cycle))
    wait.value = where(inception, 0, maximum(wait.value - 1, 0))
    held.end_before_newest_if(inception)
    regression.attempt.set_if(inception, FIRST_GUESS)
    dead = watch.stands_still(m, p, x, held.scale.value, window.span)

    with m.when((age.value > window.span) & (wait.value == 0)):
        wait.value = regression.run(*window.read(m, samples, curve.lag))

    # The correction is never more than the flux can account for, so none is made where the core is not saturated.
    real, imaginary, offset = held.at_first_sample()
    wanted, margin = real + offset - first, regression.margin(held.scale.value)
    least, most = (curve(held.flux.value + side * margin)[0] for side in (-1, 1))
    correction = clamp(wanted, minimum(least, 0), maximum(most, 0))
    contradicted: Operand = False
    if not p.snlls.consecutive:
        contradicted = abs(wanted - correction) > CONTRADICTION * held.scale.value
    held.drop_if(held.saturated.value & (dead | contradicted))

    alive = held.life.value > 0
    return Estimate(
        current=first + correction,
        replace=held.saturated.value & (abs(correction) > LEAST_CHANGE * held.scale.value),
        unsure=~alive,
        real=real,
        imaginary=imaginary,
        phasor_valid=alive,
    )
