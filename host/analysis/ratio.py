"""A channel's CT ratio, from the recording's header or else from a CT file."""

from dataclasses import replace

from ..records.recording import Channel, Recording
from ..records.units import amperes_per_unit


def header_ratio(channel: Channel) -> tuple[float, float] | None:
    """The header's ratings, unless they are the 1:1 that stands for "not set"."""
    primary, secondary = channel.primary or 0, channel.secondary or 0
    if (amperes_per_unit(channel.unit) or 1) > 1 and 0 < secondary < 0.1:  # the ratings are in kA too
        primary, secondary = 1e3 * primary, 1e3 * secondary
    return (primary, secondary) if 1e-3 <= secondary < primary <= 1e7 else None


def rated(channel: Channel, ratio: tuple[float, float] | None) -> Channel:
    """A channel that may be a current takes these ratings, if its header has none."""
    if ratio is None or header_ratio(channel) or (channel.unit and not amperes_per_unit(channel.unit)):
        return channel
    return replace(channel, primary=ratio[0], secondary=ratio[1])


def with_ratio(recording: Recording, ratio: tuple[float, float] | None) -> Recording:
    if ratio is None:
        return recording
    return replace(recording, channels=tuple(rated(channel, ratio) for channel in recording.channels))
