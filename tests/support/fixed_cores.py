"""For each fixed-point core: settings, a stimulus, and what its bit-exact model makes of them."""

from dataclasses import dataclass

import numpy as np

from ctsat.golden import detect
from ctsat.golden.detect import bends, decision, detector, fixed, moment, seo, trackers
from ctsat.spec.settings import Settings
from support.streams import rows


@dataclass
class Trial:
    settings: dict
    beats: list
    results: list
    latency: int


def wild(random, count, width):
    """Stretches of the rails, of small numbers, of noise and of a decaying wave."""
    top, n = 1 << width - 1, np.arange(count)
    wave = 0.45 * top * (np.sin(n / 3 + random.uniform(0, 6)) + random.choice([-1, 1]) * np.exp(-n / 40))
    kinds = [
        random.choice([-top, top - 1], count),
        random.integers(-2, 3, count),
        random.integers(-top, top, count) >> random.integers(0, width // 2, count),
        wave.astype(np.int64),
    ]
    return np.choose((n // 9 + random.integers(4)) % 4, kinds)


def fault(random, count, width, cycle):
    """Load, then an offset current through a core with a hard knee and some leakage, with noise and a few spikes."""
    n = np.arange(count) - int(1.2 * cycle)
    angle = 2 * np.pi * n / cycle
    primary = np.where(n < 0, 0.01 * np.sin(angle), 0.3 * (np.exp(-n / (1.5 * cycle)) - np.cos(angle)))
    knee, lag = random.uniform(0.03, 0.09) * cycle, random.uniform(0.3, 3)
    secondary, flux = np.zeros(count), 0.0
    for k, current in enumerate(primary):
        secondary[k] = current - np.sign(flux) * max(abs(flux + current) - knee, 0) / (1 + lag)
        flux += secondary[k]
    secondary += random.normal(0, random.choice([1e-4, 3e-3]), count) + random.normal(0, 0.1, count) * (n % 61 == 50)
    return np.round(random.choice([-1, 1]) * secondary * (1 << width - 1)).astype(np.int64)


def detector_registers(name, width, cycle):
    registers = detect.register_values(Settings(50 * cycle, 50, method="none", detector=name))
    return registers | {key: (registers[key] << width) >> 18 for key in ("pickup", "notch")}


def detector_input(random, count, width, cycle):
    tail = count // 5
    return np.r_[fault(random, count - tail, width, cycle), wild(random, tail, width)]


def _evidence(random, count, width):
    """Not a current's: anything that can take the decision stage through its states, often at a comparison's edge."""
    # Some stretches have no strong bend and some no large current, so that trust in the knee runs out.
    mood = random.integers(0, 3, count // 60 + 1).repeat(60)[:count]
    evidence = {
        "bend": random.integers(-9, 10, count)
        << random.choice([0, 3, 5, 6, width - 3], count, p=[0.5, *[0.16] * 3, 0.02]),
        "flux": np.cumsum(random.integers(-1, 2, count)) << random.choice([0, width + 3]),
        "level": random.choice([63, 64, 65, 128, (1 << width - 1) - 1], count, p=[0.05, 0.05, 0.3, 0.58, 0.02]),
        "peak": random.choice([0, 8, 512, 2047], count, p=[0.4, 0.2, 0.35, 0.05]),
        "below_zero": np.cumsum(random.random(count) < 0.1) % 2 == 1,
        "high": random.random(count) < 0.7,
        "credible": random.random(count) < 0.8,
    }
    evidence["bend"] = np.where(mood == 1, random.integers(-50, 51, count), evidence["bend"])
    evidence["level"] = np.choose(mood, [evidence["level"], 128, 60])
    evidence["high"] |= (mood == 1) & (random.random(count) < 0.8)
    return evidence


def _channel(name, core, width, settings, random, count):
    """One channel's input and output columns."""
    x = wild(random, count, width)
    wide, notch = settings.get("wide"), settings.get("notch")
    match name:
        case "moment" | "diff3" | "seo" | "lifting":
            x = detector_input(random, count, width, settings["lapse"] / 1.2)
            model = detector.Detector(name, settings, width, core.number)
            return {"sample": x}, model.feed(x)._asdict()
        case "decision":
            given = _evidence(random, count, width)
            return given, decision.Decision(**settings).feed(**given)._asdict()
        case "sar-divider":
            given = {"dividend": wild(random, count, width + 4), "divisor": random.integers(0, 16, count)}
            quotient, overflow = fixed.divide(*given.values(), width)
            return given, {"quotient": quotient, "overflow": overflow}
        case "envelope":
            return {"sample": x}, trackers.Envelope().feed(x)._asdict()
        case "peak-detector":
            return {"value": x}, trackers.PeakDetector(settings["hold"]).feed(x)._asdict()
        case "second-difference":
            field, model = "bend", bends.SecondDifference(core.result_width, wide)
        case "third-difference":
            field, model = "bend", bends.ThirdDifference(core.result_width, wide)
        case "lifting-step":
            field, model = "bend", bends.Lifting(core.result_width, wide)
        case "even-odd":
            field, model = "bend", seo.EvenOdd(width, core.result_width, wide, notch)
        case "decaying-offset":
            field, model = "offset", seo.DecayingOffset(width, wide, notch)
        case "third-moment":
            field, model = "moment", moment.ThirdMoment(width, core.number, settings["window"])
        case "pseudo-flux":
            field, model = "flux", trackers.PseudoFlux(core.result_width, core.leak_bits)
    value, overflow = model.feed(x)
    return {"sample": x}, {field: value, "overflow": overflow}


def interleave(channels):
    """Each channel's columns, as beats in turn."""
    beats = [[{"channel": number, **row} for row in rows(columns)] for number, columns in enumerate(channels)]
    return [beat for frame in zip(*beats, strict=True) for beat in frame]


def trial(name, core, width, count, seed):
    """`count` samples on each channel. The seed also chooses the settings."""
    random = np.random.default_rng(seed)
    if name in ("moment", "diff3", "seo", "lifting"):
        cycle = [16, 48, 24, 80, 12, 96, 32, 64][seed % 8]
        values = detector_registers(name, width, cycle)
    else:
        values = {
            **{"wide": seed % 2, "notch": [round(0.11 * 2 ** (width - 2)), (1 << width - 3) - 1, 1][seed % 3]},
            **{"window": [10, 15, 1, 2, 7][seed % 5], "hold": 3 * seed % 7, "pickup": 64},
            **{
                "level_gain": 504,
                "noise_gain": seed % 3,
                "settle": 2 + seed % 4,
                "lapse": 8 + seed % 11,
                "guard": 1 + seed % 3,
                "faint_landing": seed % 2,
            },
        }
    settings = {key: values[key] for key, _ in core.settings.shape()} if hasattr(core, "settings") else {}
    inputs, outputs = zip(
        *(_channel(name, core, width, settings, random, count) for _ in range(core.channels)), strict=True
    )
    if name == "third-moment":
        latency = core.latency_for(settings["window"])
    else:
        latency = core.latency_for(name, settings["window"]) if name == "moment" else core.latency
    return Trial(settings, interleave(inputs), interleave(outputs), latency)


def front_end_beats(registers, channels):
    """The front end's sample beats for each channel's codes, and its model's detection beats."""
    detections = [detect.run(registers, codes.astype(np.int32)) for codes in channels]
    columns = [{name: found[name] for name in found.dtype.names} for found in detections]
    return interleave([{"sample": codes} for codes in channels]), interleave(columns)
