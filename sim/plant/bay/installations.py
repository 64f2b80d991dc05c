"""Random CTs, sized so that a given current saturates them or does not, and the relays behind them."""

import math
from dataclasses import replace

import numpy as np

from ....spec.settings import CurrentTransformer
from ..acquisition import Acquisition
from ..cores import CORES
from ..ct import Circuit
from ..events import log_uniform
from ..families import SATURATED_SHARE, random_core
from .recording import BayCase, Installation, Primary, record
from .star import Star, gapped

COPING_SHARE = 0.02  # of the primary's peak, which the magnetising current of a CT that copes stays under
_TRIES = 12
Inputs = tuple[Acquisition, float | None]  # a relay's filter and ADC, and its droop


def _star(random: np.random.Generator, primary: Primary, saturates: bool) -> Star:
    timeline, uniform = primary.timeline, random.uniform
    omega = 2 * math.pi * timeline.frequency
    resistance = log_uniform(random, (0.5, 8))
    reactance = resistance * (uniform(0.3, 1.7) if random.random() < 0.15 else log_uniform(random, (0.005, 0.15)))
    core = random_core(random, ("hysteretic", "hysteretic", *CORES), wide=random.random() < 0.3)
    circuit = Circuit(core, 1.0, resistance, reactance / omega, timeline.frequency)
    lead = resistance * uniform(0.05, 0.8) if len(primary.current) == 3 and random.random() < 0.85 else 0.0
    flux = np.abs(Star(circuit, lead).linear_flux(primary.current, timeline.step, timeline.cycle))
    needed, for_load = (float(part.max()) * omega / math.sqrt(2) for part in (flux, flux[:, : timeline.cycle]))
    ohms = math.hypot(resistance, reactance)
    if saturates:  # the alternating part alone may ask for three times what the core can give, but no more
        volts = max(needed / log_uniform(random, (0.9, 10)), for_load / uniform(0.4, 0.7))
        volts = max(volts, primary.symmetrical_peak * ohms / math.sqrt(2) / uniform(1, 3))
    else:  # no real CT is sized for a mere load
        volts = max(needed / log_uniform(random, (0.1, 0.9)), 25 * ohms)
    circuit = replace(circuit, saturation_voltage=volts)
    if random.random() < 0.15:
        circuit = gapped(circuit, log_uniform(random, (0.2, 3)))
    most = min(0.8, circuit.core.most_remanence, max(0.85 - for_load / volts, 0)) * uniform(0, 1) ** 0.3
    remanence, sizes = tuple(uniform(-most, most, 3).tolist()), tuple(uniform(0.97, 1.03, 3).tolist())
    return Star(circuit, lead, remanence, sizes, log_uniform(random, (0.003, 0.05)))


def _nameplate(random: np.random.Generator, star: Star) -> CurrentTransformer:
    """The burden is known within 20 %. A maker guarantees the knee, so it is up to 10 % low."""
    true, knee = star.datasheet(), random.uniform(0.9, 1)
    resistance, inductance, lead = (
        float(f"{value:.3g}")
        for value in random.uniform(0.805, 1.195, 3) * (true.resistance, true.inductance, true.neutral_resistance)
    )
    excitation = tuple((float(f"{volts * knee:.5g}"), amperes) for volts, amperes in true.excitation)
    return CurrentTransformer(resistance, inductance, true.frequency, excitation, lead)


def adc_range(primary: Primary) -> float:
    return 500.0 * max(1, math.ceil(np.abs(primary.current).max() / 450))


def _acquisition(random: np.random.Generator, primary: Primary) -> Acquisition:
    rate = primary.timeline.rate
    noise = primary.symmetrical_peak / math.sqrt(2) * 10 ** (-random.uniform(42, 70) / 20)
    cutoff, order = rate * random.uniform(0.22, 0.45), int(random.choice([1, 2, 2, 2, 3, 4]))
    return Acquisition(rate, cutoff, order, noise, random.uniform(-0.05, 0.05), adc_range(primary))


def _belongs(case: BayCase, saturates: bool) -> bool:
    depth = np.abs(case.magnetising) / case.peak
    if saturates:
        return bool(
            depth.max() > SATURATED_SHARE
            and np.abs(case.flux).max() > 0.9
            and depth[:, : case.start].max(initial=0) < COPING_SHARE
        )
    if case.installation.star.circuit.core.name == "gapped":  # its error is linear, and its class allows 10 %
        return bool(depth.max() < 0.1 and np.abs(case.flux).max() < 0.75)
    return bool(depth.max() < COPING_SHARE)


def through_random_cts(
    primary: Primary, random: np.random.Generator, saturates: bool, inputs: Inputs | None = None
) -> BayCase | None:
    """None if a dozen draws give no such CT. Without `inputs`, the relay is drawn too."""
    acquisition = _acquisition(random, primary)
    droop = log_uniform(random, (0.1, 2)) if random.random() < 0.5 else None
    acquisition, droop = inputs or (acquisition, droop)
    for _ in range(_TRIES):
        star = _star(random, primary, saturates)
        installation = Installation(star, acquisition, _nameplate(random, star), droop)
        case = record(primary, installation, int(random.integers(1 << 31)))
        if _belongs(case, saturates):
            return case
    return None
