"""A self-checking Verilog test bench, and its vectors from the bit-exact model."""

import numpy as np
from numpy.typing import NDArray

from ...firmware.isa import DATA_WORDS, MAX_PROGRAM_WORDS
from ...golden import core
from ...sim import plant
from ...spec import registers
from ...spec.formats import FULL_SCALE_CODE
from ...spec.image import Image
from .image_file import channel_settings
from .notice import header
from .template import filled

_LOAD_CYCLES, _FAULT_CYCLES = 1.5, 1.0  # of the mains
_CT_RATED = 5.0  # amperes; the currents below are scaled from it to each channel's own
_FIELDS = ("measured", "compensated", "real", "imaginary")
_RESTART_CYCLES = 2 * (DATA_WORDS + MAX_PROGRAM_WORDS)  # ample to clear the state and set the constants


def stimulus(image: Image) -> NDArray[np.int32]:
    """codes[instant, channel]: load, then an offset fault that saturates each CT in its own way."""
    frequency, columns = image.settings.frequency, []
    grid, start = plant.Grid(frequency), _LOAD_CYCLES / frequency
    for place, settings in enumerate(channel_settings(image)):
        event = plant.fault(grid, start, rms=110 - 6 * place, x_over_r=20, inception_angle=180 * (place % 2))
        primary = plant.Feeder(grid, plant.Stage(0, rms=3, angle=-120 * place), event)
        ct = plant.Circuit(plant.CORES["power"](), saturation_voltage=300, resistance=4, frequency=frequency)
        scenario = plant.Scenario(
            primary, ct, plant.Acquisition(settings.rate), start + _FAULT_CYCLES / frequency, start
        )
        columns.append(
            plant.simulate(scenario).secondary * settings.rated_current / _CT_RATED / settings.amperes_per_code
        )
    return np.rint(np.stack(columns, axis=1)).clip(-FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)


def files(name: str, image: Image, compensating: bool) -> dict[str, str]:
    codes = stimulus(image)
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
