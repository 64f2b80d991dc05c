"""A board's state, in words."""

from collections.abc import Iterator

from ...spec.bay import Bay
from ...spec.ethernet.layout import Link
from ...spec.ethernet.sampled_values import Synch
from ...spec.link import ethernet as ethernet_registers
from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import Health
from ...spec.link.setup import Setup
from ...spec.settings import Settings
from ..records.text import printable
from ..terminal import counted, table
from .device import State
from .flash import trouble as saving_trouble
from .inputs import inputs_of

_TROUBLE = {
    Health.STUCK: "the ADC's BUSY is stuck high",
    Health.WRONG_TAG: "the ADC answers for the wrong channel",
    Health.DEAD: "the ADC does not answer",
    Health.OVERRUN: "the compensator is not keeping up",
}
_COUNTERS = {
    "adc_faults": "failed conversions",
    "overruns": "skipped instants",
    "unsent_frames": "unsent frames",
    "stray_bytes": "stray bytes",
    "rejected": "rejected images",
}
_WORDS: dict[str, dict[int, str]] = {
    "link": {
        Link.NO_PHY: "no PHY answers",
        Link.DOWN: "down",
        Link.WRONG_MODE: "up, but not at 100 Mbit/s in full duplex",
        Link.UP: "up",
    },
    "synchronised": {Synch.NONE: "no", Synch.LOCAL: "to a local clock", Synch.GLOBAL: "to a global clock"},
}


def describe_setup(setup: Setup, board: Capabilities) -> list[list[str]]:
    settings = setup.settings
    streamed = ", ".join(str(channel + 1) for channel in setup.streamed(board.baud))
    source = "the host (left by a replay), not an ADC" if setup.source == "host" else setup.source
    lines = [
        *([["bay", setup.name]] if setup.name else []),
        ["sampling", f"{counted(setup.channels, 'channel')} from {source} at {settings.rate:g} samples/s"],
        ["system", f"{settings.frequency:g} Hz" + ("" if setup.bay else f", {_levels(settings)}")],
        ["method", f"{settings.method}, with the {settings.chosen_detector} detector"],
        ["streaming", f"channels {streamed}{', with phasors' * setup.phasors}" if streamed else "nothing"],
        *(_describe_bay(setup.bay) if setup.bay else ()),
    ]
    if ethernet := setup.ethernet:
        role = f"republishes {ethernet.subscribe.sv_id}" if ethernet.subscribe else "is a merging unit"
        lines.append(["ethernet", f"{ethernet.name} {role}"])
    for place, wired in inputs_of(setup).items():
        each = setup.calibration_of(place)
        if (each.gain, each.offset) != (1, 0):
            offset = f"{each.offset * wired.full_scale:g} {wired.unit}"
            lines.append([f"input {place + 1}", f"{wired.name}: gain {each.gain:g}, offset {offset}"])
    return [[printable(cell) for cell in line] for line in lines]


def _levels(settings: Settings) -> str:
    facts = [f"rated {settings.rated_current:g} A", f"full scale {settings.full_scale:g} A"]
    if settings.clip_level:
        facts.append(f"clip level {settings.clip_level:g} A")
    if settings.largest_fault_current:
        facts.append(f"largest fault {settings.largest_fault_current:g} A")
    if ct := settings.ct:
        facts.append(f"CT of {ct.resistance:g} ohm, {ct.inductance * 1e3:g} mH and {len(ct.excitation)} curve points")
    return ", ".join(facts)


def _describe_bay(bay: Bay) -> Iterator[list[str]]:
    for place, channel in enumerate(bay.channels):
        ratio = f"{channel.ratio[0]:g}:{channel.ratio[1]:g}, " if channel.ratio else ""
        yield [
            f"channel {place + 1}",
            f"{channel.name}: {ratio}{_levels(channel.settings)}{', inverted' * channel.inverted}",
        ]
    for each in bay.sets:
        text = f"{each.name}: {', '.join(bay.channels[place].name for place in each.phases)}"
        if each.residual is not None:
            text += f"; {bay.channels[each.residual].name} is their sum, {'derived' if each.derived else 'measured'}"
        yield ["set", text]


def describe_health(health: int) -> str:
    return "; ".join(text for bit, text in _TROUBLE.items() if health & bit)


def _at_power_up(state: State, saved_checksum: int | None) -> str:
    if saved_checksum is None:
        return saving_trouble(state) or "the built-in settings"
    return "these settings, from its flash" if saved_checksum == state.status["checksum"] else "others, from its flash"


def describe_state(state: State, saved_checksum: int | None = None) -> str:
    board, status = state.capabilities, state.status
    processor = f"{board.program_words} program words" if board.program_words else "detection only"
    trouble = describe_health(status["health"])
    lines = [
        ["board", f"{board.board} at {board.clock_hz / 1e6:g} MHz, up to {board.channels} channels, {processor}"],
        ["detectors", ", ".join(board.detectors)],
        *describe_setup(state.setup, board),
        ["look-ahead", counted(state.delay, "sample")],
        ["checksum", f"{status['checksum']:08x}"],
        ["starts with", _at_power_up(state, saved_checksum)],
        ["health", "good" if status["healthy"] else trouble or "not good: a recent fault, or no samples yet"],
        ["since power-up", ", ".join(f"{status[name]:,} {what}" for name, what in _COUNTERS.items())],
    ]
    if "ethernet" in board.parts:
        for name in (each.name for each in ethernet_registers.STATUS):
            lines.append([name.replace("_", " "), _WORDS.get(name, {}).get(status[name], f"{status[name]:,}")])
    return table(lines, "<<")
