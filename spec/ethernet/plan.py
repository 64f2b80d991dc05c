"""A bay and its Ethernet settings, worked out: what each published value is made of, and what the frames are called."""

import enum
from dataclasses import dataclass

from ..bay import Bay, PhaseSet
from ..formats import FULL_SCALE_CODE
from . import goose
from .frames import Header
from .sampled_values import AMPERES_PER_COUNT, PROFILES, VOLTS_PER_COUNT, Profile
from .settings import MAX_STREAMS, SV_APPIDS, BadSetting, Ethernet, Stream

GOOSE_DEVICE, GOOSE_CONTROL, GOOSE_DATA_SET = "CT", "gcbStatus", "Status"
_LARGEST_COUNT = (1 << 31) - 1


class Origin(enum.IntEnum):
    ABSENT = 0
    INPUT = 1  # the input's value
    CHANNEL = 2  # the same, unless the core rebuilt it
    SUM = 3  # of the three before it
    NEUTRAL = 4  # the input's value, plus the corrections of the three before it if its quality says derived


@dataclass(frozen=True)
class Quantity:
    """One of a stream's eight values. An input is one of the ADC's, or one of the subscribed stream's, from 0."""

    origin: Origin
    name: str = ""
    input: int = 0
    channel: int = 0
    counts_per_code: float = 0.0  # of the ADC or the core


@dataclass(frozen=True)
class PlannedStream:
    set: str
    header: Header
    sv_id: str
    revision: int
    quantities: tuple[Quantity, ...]


@dataclass(frozen=True)
class Plan:
    ethernet: Ethernet
    bay: Bay
    profile: Profile
    streams: tuple[PlannedStream, ...]
    goose: goose.Frame | None  # its flags are each channel's saturated, then each one's unsure, then healthy

    @property
    def republishes(self) -> bool:
        return self.ethernet.subscribe is not None


def plan(ethernet: Ethernet, bay: Bay) -> Plan:
    """Refuses settings that do not suit the bay."""
    most, role = (1, "one to republish") if ethernet.subscribe else (MAX_STREAMS, "one or two")
    if not 1 <= len(bay.sets) <= most:
        raise BadSetting((), f"a stream carries a three-phase [[set]]; this bay has {len(bay.sets)}, and needs {role}")
    names = [each.name for each in bay.sets]
    for place, stream in enumerate(ethernet.stream):
        if stream.set not in names:
            raise BadSetting(("stream", place, "set"), f"there is no set {stream.set!a}; the sets are {names!a}")
    unfed = {each.residual for each in bay.sets if each.derived}
    for place, voltage in enumerate(ethernet.voltage):
        if voltage.input <= len(bay.channels) and voltage.input - 1 not in unfed:
            current = bay.channels[voltage.input - 1].name
            raise BadSetting(("voltage", place, "input"), f"input {voltage.input} carries the current {current!a}")
    streams = tuple(_stream(ethernet, bay, number) for number in range(len(bay.sets)))
    identifiers = [each.sv_id for each in (*streams, ethernet.subscribe) if each]
    if len(set(identifiers)) < len(identifiers):
        raise BadSetting("stream", f"each stream needs an sv_id of its own; they are {identifiers!a}")
    if ethernet.subscribe:
        _check_republished(bay, streams[0])
    return Plan(ethernet, bay, _profile(ethernet, bay), streams, _goose(ethernet, bay))


def _profile(ethernet: Ethernet, bay: Bay) -> Profile:
    rate = bay.channels[0].settings.rate
    profile = PROFILES.get(ethernet.profile or f"F{rate:g}S1")
    if profile is None:
        raise BadSetting((), f"sampled values run at 4000 or 4800 samples/s, and the bay's rate is {rate:g}")
    if profile.rate != rate:
        raise BadSetting("profile", f"{ethernet.profile} needs a rate of {profile.rate}, and the bay's is {rate:g}")
    return profile


def identity(ethernet: Ethernet, stream: Stream, number: int) -> tuple[Header, str]:
    """The header and svID of the stream in this place, from 0."""
    header = ethernet.header(stream.destination or f"01-0C-CD-04-00-{number:02X}", stream.appid or SV_APPIDS[number])
    return header, stream.sv_id or f"{ethernet.name}MU{number + 1:02}01"


def _stream(ethernet: Ethernet, bay: Bay, number: int) -> PlannedStream:
    phase_set = bay.sets[number]
    given = ((("stream", k), each) for k, each in enumerate(ethernet.stream) if each.set == phase_set.name)
    place, stream = next(given, ((), Stream(phase_set.name)))

    def current(position: int, channel: int, counts_per_code: float) -> Quantity:
        if abs(counts_per_code) * FULL_SCALE_CODE > _LARGEST_COUNT:
            raise BadSetting(place, f"the full scale of {bay.channels[channel].name!a} passes a stream's 2147 kA")
        source = position if ethernet.subscribe else channel
        return Quantity(Origin.CHANNEL, bay.channels[channel].name, source, channel, counts_per_code)

    currents = [current(k, channel, _counts_per_code(bay, channel)) for k, channel in enumerate(phase_set.phases)]
    if stream.neutral is not None:
        channel = _lone_channel(bay, stream.neutral, (*place, "neutral"))
        currents.append(current(3, channel, _counts_per_code(bay, channel)))
    elif phase_set.residual is not None and not phase_set.derived:
        currents.append(current(3, phase_set.residual, _residual_counts_per_code(bay, phase_set, phase_set.residual)))
    else:
        currents.append(Quantity(Origin.NEUTRAL, input=3) if ethernet.subscribe else Quantity(Origin.SUM))

    header, sv_id = identity(ethernet, stream, number)
    return PlannedStream(phase_set.name, header, sv_id, stream.revision, (*currents, *_voltages(ethernet, stream)))


def _counts_per_code(bay: Bay, place: int) -> float:
    channel = bay.channels[place]
    if channel.ratio is None:
        raise BadSetting((), f"sampled values are primary amperes, so channel {channel.name!a} needs a ratio")
    primary = channel.settings.amperes_per_code * channel.ratio[0] / channel.ratio[1]
    return (-primary if channel.inverted else primary) / AMPERES_PER_COUNT


def _residual_counts_per_code(bay: Bay, phase_set: PhaseSet, residual: int) -> float:
    """A stream's IN is IA + IB + IC, however the channel is scaled."""
    return _counts_per_code(bay, residual) / phase_set.residual_scale


def _lone_channel(bay: Bay, name: str, place: tuple[str | int, ...]) -> int:
    in_sets = {channel for each in bay.sets for channel in (*each.phases, each.residual)}
    lone = {channel.name: k for k, channel in enumerate(bay.channels) if k not in in_sets}
    if name not in lone:
        raise BadSetting(place, f"the neutral must be a [[channel]] that is in no set, and {name!a} is not")
    return lone[name]


def _voltages(ethernet: Ethernet, stream: Stream) -> list[Quantity]:
    if ethernet.subscribe:
        return [Quantity(Origin.INPUT, input=position) for position in range(4, 8)]
    known = {"": Quantity(Origin.ABSENT)}
    for each in ethernet.voltage:
        scale = (-1 if each.inverted else 1) * each.full_scale / FULL_SCALE_CODE / VOLTS_PER_COUNT
        known[each.name] = Quantity(Origin.INPUT, each.name, each.input - 1, counts_per_code=scale)
    voltages = [known[name] for name in stream.voltages]
    if len(voltages) == 3 and all(stream.voltages):
        voltages.append(Quantity(Origin.SUM))
    return voltages + [known[""]] * (4 - len(voltages))


def _check_republished(bay: Bay, stream: PlannedStream) -> None:
    fed = {each.channel for each in stream.quantities if each.origin is Origin.CHANNEL}
    for place, channel in enumerate(bay.channels):
        if channel.inverted:
            raise BadSetting("subscribe", f"a republisher keeps each sign, so {channel.name!a} cannot be inverted")
        if place not in fed and not (bay.sets[0].derived and place == bay.sets[0].residual):
            raise BadSetting("subscribe", f"channel {channel.name!a} is none of the stream's four currents")


def _goose(ethernet: Ethernet, bay: Bay) -> goose.Frame | None:
    settings, node = ethernet.goose, f"{ethernet.name}{GOOSE_DEVICE}/LLN0"
    if not settings.enabled:
        return None
    return goose.Frame(
        ethernet.header(settings.destination, settings.appid),
        control_block=f"{node}$GO${GOOSE_CONTROL}",
        data_set=f"{node}${GOOSE_DATA_SET}",
        go_id=settings.go_id or f"{ethernet.name}Status",
        revision=settings.revision,
        flags=(False,) * (2 * len(bay.channels) + 1),
    )
