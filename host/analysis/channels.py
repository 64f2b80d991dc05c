"""Which channels the user means."""

from collections.abc import Sequence

from ...spec.errors import Refusal
from ..records.recording import Recording
from ..records.text import distinct
from ..records.units import current_channels, volts_per_unit


class NothingToAnalyse(Refusal):
    """The record is sound, but holds no current's waveform. In an archive that is no failure."""


def choose_channels(recording: Recording, wanted: Sequence[str | int] = ()) -> list[int]:
    """Indices for names or numbers from 1, in the order asked. If none is asked for, every current."""
    chosen = [find_channel(recording, each) for each in wanted] or current_channels(recording.channels)
    if not chosen:
        raise no_currents(recording)
    return chosen


def no_currents(recording: Recording) -> NothingToAnalyse:
    volts = any(0 < (volts_per_unit(channel.unit) or 0) <= 1 for channel in recording.channels)
    advice = "give --channel" + ", or --scale for a probe's volts" * volts
    return NothingToAnalyse(f"{recording.label}: no channel is known to be a current; {advice}. {_listing(recording)}")


def find_channel(recording: Recording, wanted: str | int) -> int:
    text = str(wanted).strip()
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(recording.channels):
        return int(text) - 1
    names = [channel.name for channel in recording.channels]
    with_units = [
        f"{channel.name} {left}{channel.unit}{right}" for left, right in ("()", "[]") for channel in recording.channels
    ]
    for spellings, fold in ((names, str), (distinct(names), _folded), (with_units, _folded)):
        matches = [k % len(names) for k, name in enumerate(spellings) if fold(name) == fold(text)]
        if len(matches) > 1:
            numbers = " and ".join(str(k + 1) for k in matches)
            raise Refusal(f"{recording.label}: channels {numbers} are all named {text!r}; give the number")
        if matches:
            return matches[0]
    raise Refusal(f"{recording.label}: there is no channel {text!r}. {_listing(recording)}")


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()


def _listing(recording: Recording, most: int = 16) -> str:
    names = [f"{number} {channel.name}" for number, channel in enumerate(recording.channels[:most], 1)]
    more = ", ... (see `ctsat info`)" * (len(recording.channels) > most)
    return f"Its analog channels: {', '.join(names) or 'none'}{more}"
