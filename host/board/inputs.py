"""What is wired to each input of a board's ADC."""

from typing import NamedTuple

from ...spec.link.setup import Setup


class Input(NamedTuple):
    name: str
    full_scale: float
    unit: str


def inputs_of(setup: Setup) -> dict[int, Input]:
    """By place, from 0. A derived residual has no input, so a voltage may take its place."""
    bay, voltages = setup.wired, setup.ethernet.voltage if setup.ethernet else ()
    fed = (place for place in range(setup.channels) if place not in bay.derived)
    currents = {place: Input(setup.name_of(place), bay.channels[place].settings.full_scale, "A") for place in fed}
    return currents | {each.input - 1: Input(each.name, each.full_scale, "V") for each in voltages}
