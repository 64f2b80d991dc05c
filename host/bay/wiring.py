"""The bay that a board or an exported core runs, in which every setting has a value: from a file, and from flags."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...spec.bay import Bay, BayChannel, PhaseSet
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.settings import Settings
from .changes import ChannelOptions, Phases, by_channel, check_distinct
from .description import LEVELS, SHARED, BayFile, ChannelEntry, sum_name


def wired(file: BayFile, usual: Settings) -> Bay:
    """The file's channels in order, then its derived residuals. `usual` gives what the file leaves out."""
    shared = {name: value for name in SHARED if (value := getattr(file, name)) is not None}
    if shared.get("method", usual.method) != usual.method:  # another method comes with its own detector
        shared.setdefault("detector", None)
    entries = {entry.name: entry for entry in file.channels}
    for each in file.sets:
        first = entries[each.phases[0]]
        if each.derived and each.residual:
            entries[each.residual] = replace(first, name=each.residual, inverted=False, clip_level=None)
        elif each.residual and not entries[each.residual].ct:  # it is never estimated, but snlls asks every channel
            entries[each.residual] = replace(entries[each.residual], ct=first.ct)
    place = {name: k for k, name in enumerate(entries)}
    sets = []
    for each in file.sets:
        a, b, c = (place[name] for name in each.phases)
        residual = place[each.residual] if each.residual else None
        sets.append(PhaseSet(each.name, (a, b, c), residual, each.residual_scale or 1.0, each.derived))
    try:
        return Bay(tuple(_channel(entry, usual, shared) for entry in entries.values()), tuple(sets))
    except Refusal as cause:
        raise Refusal(f"{file.label}: {cause}") from None


def _channel(entry: ChannelEntry, usual: Settings, shared: dict[str, Any]) -> BayChannel:
    levels = {name: getattr(entry, name) for name in LEVELS}
    levels["rated_current"] = entry.rated_current or (entry.ratio[1] if entry.ratio else usual.rated_current)
    levels["full_scale"] = entry.full_scale or usual.full_scale
    return BayChannel(entry.name, replace(usual, ct=entry.ct, **levels, **shared), entry.ratio, entry.inverted)


def resized(bay: Bay, count: int) -> Bay:
    """New channels are lone ones like the first, named I2, I3 and so on. A set that loses a channel is undone."""
    if not 1 <= count <= MAX_CHANNELS:
        raise Refusal(f"a compensator takes 1 to {MAX_CHANNELS} channels, not {count}")
    added = (BayChannel(f"I{k + 1}", bay.channels[0].settings) for k in range(len(bay.channels), count))
    sets = tuple(each for each in bay.sets if max(*each.phases, each.residual or 0) < count)
    return Bay((*bay.channels[:count], *added), sets)


def changed(
    bay: Bay,
    shared: dict[str, Any],
    everywhere: ChannelOptions,
    per_channel: Sequence[tuple[str | int, ChannelOptions]],
    phases: Phases | None,
    *,
    sums: bool,
    grows: bool,
) -> Bay:
    """The bay as flags change it. If it `grows`, sets may take channels beyond its last."""
    if phases is not None:
        bay = _with_sets(bay, phases, grows)
    own = by_channel(per_channel, lambda name: _places(bay, name))
    channels = [
        _with_options(channel, shared, everywhere.stated | own.get(place, {}))
        for place, channel in enumerate(bay.channels)
    ]
    sets = list(bay.sets)
    for k, each in enumerate(sets):
        if sums and each.residual is None:
            sets[k] = replace(each, residual=len(channels), derived=True)
            first, name = channels[each.phases[0]], sum_name(channels[place].name for place in each.phases)
            channels.append(BayChannel(name, replace(first.settings, clip_level=None), first.ratio))
    if sums and not sets:
        raise Refusal("--sum needs a three-phase set; give --phases or --bay")
    return Bay(tuple(channels), tuple(sets))


def _with_options(channel: BayChannel, shared: dict[str, Any], stated: dict[str, Any]) -> BayChannel:
    settings = {name: stated[name] for name in ("ct", *LEVELS) if name in stated}
    if "ratio" in stated:
        settings.setdefault("rated_current", stated["ratio"][1])
    ratio = stated.get("ratio") or channel.ratio or stated.get("ct_ratio")
    return replace(channel, settings=replace(channel.settings, **shared, **settings), ratio=ratio)


def _with_sets(bay: Bay, phases: Phases, grows: bool) -> Bay:
    """A name that no channel has goes to the next that is still named by its number."""
    derived = {each.residual for each in bay.sets if each.derived}
    bay = Bay(tuple(channel for place, channel in enumerate(bay.channels) if place not in derived))
    count, wanted = len(bay.channels), [str(name) for names in phases for name in names]
    channels = list(resized(bay, max(count, MAX_CHANNELS)).channels if grows else bay.channels)
    unnamed = [k for k, channel in enumerate(channels) if channel.name == f"I{k + 1}" and channel.name not in wanted]
    for name in dict.fromkeys(wanted):
        if unnamed and not name.isdecimal() and all(channel.name != name for channel in channels):
            place = unnamed.pop(0)
            channels[place] = replace(channels[place], name=name)
    places = [[_places(Bay(tuple(channels)), name)[0] for name in names] for names in phases]
    check_distinct(places, [channel.name for channel in channels])
    sets = tuple(
        PhaseSet(f"set {k}", (a, b, c), residual[0] if residual else None)
        for k, (a, b, c, *residual) in enumerate(places, 1)
    )
    return Bay(tuple(channels[: max([count, *(max(each) + 1 for each in places)])]), sets)


def _places(bay: Bay, wanted: str | int) -> list[int]:
    """The channel of this name or number, or the channels of the set of this name."""
    names, text = [channel.name for channel in bay.channels], str(wanted)
    for spellings in (names, [str(k + 1) for k in range(len(names))]):
        if text in spellings:
            return [spellings.index(text)]
    for each in bay.sets:
        if each.name == text:
            return [*each.phases, *([] if each.residual is None else [each.residual])]
    raise Refusal(f"there is no channel or set {text!r}; the channels are {', '.join(names)}")
