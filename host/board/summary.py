"""A board's state, in words."""

from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import Health
from ...spec.link.setup import Setup
from ..terminal import counted, table
from .device import State

_TROUBLE = {
    Health.STUCK: "the ADC's BUSY is stuck high",
    Health.WRONG_TAG: "the ADC answers for the wrong channel",
    Health.DEAD: "the ADC does not answer",
    Health.OVERRUN: "the core is not keeping up",
}
_COUNTERS = {
    "adc_faults": "failed conversions",
    "overruns": "skipped instants",
    "unsent_frames": "unsent frames",
    "stray_bytes": "stray bytes",
    "rejected": "rejected images",
}


def describe_setup(setup: Setup, board: Capabilities) -> list[list[str]]:
    settings = setup.settings
    streamed = ", ".join(str(channel + 1) for channel in setup.streamed(board.baud))
    source = "the host (left by a replay), not an ADC" if setup.source == "host" else setup.source
    lines = [
        ["sampling", f"{counted(setup.channels, 'channel')} from {source} at {settings.rate:g} samples/s"],
        [
            "system",
            f"{settings.frequency:g} Hz, rated {settings.rated_current:g} A, full scale {settings.full_scale:g} A",
        ],
        ["method", f"{settings.method}, with the {settings.chosen_detector} detector"],
        ["streaming", f"channels {streamed}{', with phasors' * setup.phasors}" if streamed else "nothing"],
    ]
    if settings.clip_level:
        lines.append(["clip level", f"{settings.clip_level:g} A"])
    if ct := settings.ct:
        lines.append(["CT", f"{ct.resistance:g} ohm, {ct.inductance * 1e3:g} mH, {len(ct.excitation)} curve points"])
    for channel, each in enumerate(setup.calibration):
        if (each.gain, each.offset) != (1, 0):
            lines.append(
                [f"channel {channel + 1}", f"gain {each.gain:g}, offset {each.offset * settings.full_scale:g} A"]
            )
    return lines


def describe_state(state: State) -> str:
    board, status = state.capabilities, state.status
    processor = f"{board.program_words} program words" if board.program_words else "detection only"
    trouble = "; ".join(text for bit, text in _TROUBLE.items() if status["health"] & bit)
    lines = [
        ["board", f"{board.board} at {board.clock_hz / 1e6:g} MHz, up to {board.channels} channels, {processor}"],
        ["detectors", ", ".join(board.detectors)],
        *describe_setup(state.setup, board),
        ["look-ahead", f"{state.delay} samples"],
        ["checksum", f"{status['checksum']:08x}"],
        ["health", "good" if status["healthy"] else trouble or "not good: a recent fault, or no samples yet"],
        ["since power-up", ", ".join(f"{status[name]:,} {what}" for name, what in _COUNTERS.items())],
    ]
    return table(lines, "<<")
