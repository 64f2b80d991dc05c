"""A first bay file for a recording, from what `ctsat info` finds in it."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...spec.errors import Refusal
from ..analysis.levels import MAGNITUDE
from ..analysis.ratio import header_ratio
from ..records.recording import Recording
from ..records.text import distinct, printable
from .description import BayFile, ChannelEntry, SetEntry
from .write import bay_text


def draft_text(recording: Recording, facts: dict[str, Any]) -> str:
    """`facts` are the recording's inventory. Comments say what was guessed, since the file then passes for given."""
    names = distinct(printable(channel.name).strip() or "channel" for channel in recording.channels)
    renamed = dict(zip(distinct(channel.name for channel in recording.channels), names, strict=True))
    copies = Counter(channel.name for channel in recording.channels)
    channels, guessed, withheld = [], [], []
    for name, channel, found in zip(names, recording.channels, facts["channels"], strict=True):
        if not found["current"] or found["passed_through"] == MAGNITUDE:
            continue
        if found["withheld"]:  # as a [[channel]] in no set, it would be rebuilt alone
            withheld.append(name)
            continue
        rated = found["rated_current"]
        ratio = header_ratio(channel) if rated["source"] == "header" else None
        rating = None if ratio or found["passed_through"] else rated["value"]
        number = found["number"] if name != channel.name or copies[name] > 1 else None
        channels.append(ChannelEntry(name, ratio, rated_current=rating, recorded_as=number, side=found["taken_as"]))
        guessed += [name] * (ratio is None)
    if not channels:
        raise Refusal(f"{recording.label}: no channel is known to be a current, so there is no bay to draft")
    sets = tuple(
        SetEntry(
            printable(each["name"]).strip() or f"set {number}",
            tuple(renamed[name] for name in each["phases"]),
            renamed.get(each["residual"]),
            each["residual_scale"] and each["residual_scale"]["value"],
        )
        for number, each in enumerate(facts["sets"], 1)
    )
    comments = [f"A draft from {Path(recording.label).name}. Check it against the drawings, and add the CTs."]
    if guessed:
        comments.append(f"Side and rated current are guesses for {', '.join(guessed)}: replace the rating by a ratio.")
    if any(each.residual for each in sets):
        comments.append("Each residual equals its phases' sum in this record. Remove one that has a CT of its own.")
    for name in withheld:
        comments.append(f"{name} is left out: it may be its phases' sum. If so, add it as a [[channel]] and as their")
        comments.append("residual. If it has a CT of its own, add it as a [[channel]] only.")
    notes = ((each["name"], note) for each in facts["sets"] for note in each["notes"])
    comments += [f"{name}: {note}" for name, note in notes if not any(note in each for each in facts["warnings"])]
    bay = BayFile(
        tuple(channels), sets, printable(recording.station).strip() or None, None, facts["frequency"]["value"]
    )
    return bay_text(bay, [*comments, *facts["warnings"]])
