"""A self-checking Verilog test bench, and its vectors from the bit-exact model."""

import numpy as np
from numpy.typing import NDArray

from ...firmware.isa import DATA_WORDS, MAX_PROGRAM_WORDS
from ...golden import core
from ...sim import plant
from ...spec import registers
from ...spec.bay import Bay
from ...spec.formats import FULL_SCALE_CODE
from ...spec.image import Image
from ...spec.settings import Settings
from .notice import header
from .template import filled

_LOAD_CYCLES, _FAULT_CYCLES = 1.5, 1.0  # of the mains
_CT_RATED = 5.0  # amperes; the currents below are scaled from it to each channel's own
_FIELDS = ("measured", "compensated", "real", "imaginary")
_RESTART_CYCLES = 2 * (DATA_WORDS + MAX_PROGRAM_WORDS)  # ample to clear the state and set the constants


def stimulus(bay: Bay) -> NDArray[np.int32]:
    """codes[instant, channel]: load, then an offset fault that saturates each CT in its own way."""
    codes = np.stack([_current(place, channel.settings) for place, channel in enumerate(bay.channels)], axis=1)
    for each in bay.sets:
        if each.residual is not None:
            total = sum(codes[:, phase] * bay.common_amperes_per_code(phase) for phase in each.phases)
            codes[:, each.residual] = 0 if each.derived else total / bay.common_amperes_per_code(each.residual)
    return np.rint(codes).clip(-FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)


def _current(place: int, settings: Settings) -> NDArray[np.float64]:
    """In codes."""
    grid, start = plant.Grid(settings.frequency), _LOAD_CYCLES / settings.frequency
    event = plant.fault(grid, start, rms=110 - 6 * place, x_over_r=20, inception_angle=180 * (place % 2))
    primary = plant.Feeder(grid, plant.Stage(0, rms=3, angle=-120 * place), event)
    ct = plant.Circuit(plant.CORES["power"](), saturation_voltage=300, resistance=4, frequency=settings.frequency)
    duration = start + _FAULT_CYCLES / settings.frequency
    case = plant.simulate(plant.Scenario(primary, ct, plant.Acquisition(settings.rate), duration, start))
    return case.secondary * settings.rated_current / _CT_RATED / settings.amperes_per_code


def files(name: str, image: Image, compensating: bool) -> dict[str, str]:
    codes = stimulus(image.bay)
    results, fields = core.run(image, codes, processor=compensating), _FIELDS if compensating else _FIELDS[:1]
    rows = (
        "_".join([_hex(code), f"{result['status']:02x}", *(_hex(result[field]) for field in reversed(fields))]) + "\n"
        for code, result in zip(codes.ravel(), results.ravel(), strict=True)
    )
    bench = filled(
        "bench.v",
        name=name,
        channels=image.channels,
        instants=len(codes),
        data_bits=32 * len(fields),
        patience=_RESTART_CYCLES + 2 * image.cycles_per_frame,
        version=registers.VERSION,
        checksum=f"{image.checksum:08X}",
    )
    legend = f"For {name}_tb, a line to a sample: the sample, its result's status, {', '.join(reversed(fields))}."
    return {
        f"{name}_tb.v": header(f"The test bench of {name}.") + bench,
        f"{name}_vectors.hex": header(legend) + "".join(rows),
    }


def _hex(number: np.integer) -> str:
    return f"{int(number) & 0xFFFF_FFFF:08x}"
