"""What the user has said of a recording's channels: flags for one go before flags for all, and those before the bay."""

from dataclasses import replace

from ...spec.errors import Refusal
from ..bay.changes import by_channel, check_distinct
from ..bay.description import ChannelEntry, SetEntry
from ..records.recording import Channel, Recording
from ..records.units import amperes_per_unit, current_channels, named_as_voltage, volts_per_unit
from .channels import find_channel
from .options import Options
from .ratio import rated


class Stated:
    """Channels go by their place in the recording, from 0."""

    def __init__(self, recording: Recording, options: Options) -> None:
        self.recording, self._options, self._bay = recording, options, options.bay_file
        self._entries: dict[int, ChannelEntry] = {}
        for entry in self._bay.channels if self._bay else ():
            index = self._find_entry(entry)
            if (other := self._entries.setdefault(index, entry)) is not entry:
                raise Refusal(
                    f"{recording.label}: the bay's {other.name!r} and {entry.name!r} are both channel {index + 1}"
                )
        self._by_name = {entry.name: index for index, entry in self._entries.items()}
        # Each set's channels, with its residual if that is recorded; None if they are to be found.
        self.sets: list[tuple[SetEntry, tuple[int, ...]]] | None = self._sets()
        self._own = by_channel(options.channel_options, self._places)
        for index in (*self._entries, *self._own):
            channel = recording.channels[index]
            if "scale" in self._own.get(index, ()) and amperes_per_unit(channel.unit):
                raise Refusal(f"{recording.label}: channel {channel.name!r} is in {channel.unit}; --scale is for volts")

    def find(self, wanted: str | int) -> int:
        """By the recording's name or number for it, or else by the bay's name."""
        try:
            return find_channel(self.recording, wanted)
        except Refusal:
            if wanted in self._by_name:
                return self._by_name[str(wanted)]
            raise

    def entry(self, index: int) -> ChannelEntry | None:
        return self._entries.get(index)

    def options(self, index: int) -> Options:
        own, entry = dict(self._own.get(index, {})), self.entry(index)
        own.pop("ct_ratio", None)
        if entry and entry.ct and not self._options.ct:
            own.setdefault("ct", entry.ct)
        return replace(self._options, **own) if own else self._options

    def channel(self, index: int) -> Channel:
        """With the ratings of its own CT file, if its header has none."""
        return rated(self.recording.channels[index], self._own.get(index, {}).get("ct_ratio"))

    def currents(self) -> list[int]:
        """The recording's currents; with a bay file, that file's channels. Sets and scales name further ones."""
        named = {index for _, members in self.sets or () for index in members}
        named |= {index for index, own in self._own.items() if "scale" in own}
        if self._bay:
            return [*self._entries, *sorted(named - self._entries.keys())]
        channels = self.recording.channels
        if self._options.scale:
            probes = [k for k, channel in enumerate(channels) if 0 < (volts_per_unit(channel.unit) or 0) <= 1]
            named |= {k for k in probes if not named_as_voltage(channels[k].name)} or set(probes)
        return sorted({*current_channels(channels), *named})

    def _find_entry(self, entry: ChannelEntry) -> int:
        names = [channel.name for channel in self.recording.channels]
        wanted = entry.name if entry.recorded_as is None else entry.recorded_as
        if isinstance(wanted, str) and names.count(wanted) == 1:
            return names.index(wanted)
        try:
            return find_channel(self.recording, wanted)
        except Refusal as cause:
            raise Refusal(f"{cause}. The bay file needs it for {entry.name!r}; see its key recorded_as") from None

    def _sets(self) -> list[tuple[SetEntry, tuple[int, ...]]] | None:
        if self._options.phases is not None:
            names = [channel.name for channel in self.recording.channels]
            places = [tuple(map(self.find, each)) for each in self._options.phases]
            check_distinct(places, names)
            return [(SetEntry(f"set {k}", tuple(names[i] for i in each[:3])), each) for k, each in enumerate(places, 1)]
        if self._bay is None:
            return None
        return [
            (each, tuple(self._by_name[name] for name in (*each.phases, each.residual) if name in self._by_name))
            for each in self._bay.sets
        ]

    def _places(self, wanted: str | int) -> tuple[int, ...]:
        try:
            return (self.find(wanted),)
        except Refusal:
            for entry, members in self.sets or ():
                if entry.name == wanted:
                    return members
            raise
