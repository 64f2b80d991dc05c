"""Writing a bay file."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any

from ...spec.bay import Bay
from ...spec.settings import CurrentTransformer
from ..ct.file import ct_lines
from ..output import Outputs, within
from ..records.text import printable
from .description import FORMAT_VERSION, SHARED, BayFile, ChannelEntry, SetEntry

_INHERITED = [each.name for each in fields(ChannelEntry) if each.name not in ("name", "recorded_as")]
Keys = dict[str, Any]


def write_bay(path: str | PathLike[str], bay: Bay | BayFile, outputs: Outputs | None = None) -> None:
    """One file that holds the CTs too."""
    with within(outputs) as files:
        files.write_text(Path(path), bay_text(BayFile.of(bay) if isinstance(bay, Bay) else bay))


def bay_text(bay: BayFile, comments: Sequence[str] = ()) -> str:
    """What a set's channels share is written once, on the set."""
    distinct_cts = dict.fromkeys(channel.ct for channel in bay.channels if channel.ct)
    cts = {ct: f"ct{number}" for number, ct in enumerate(distinct_cts, 1)}
    channels = {channel.name: _channel_keys(channel, cts) for channel in bay.channels}
    shared = {name: getattr(bay, name) for name in ("name", *SHARED) if name != "snlls"}
    heading = [f"# {printable(comment)}".rstrip() for comment in comments]
    blocks = [[*heading, *_lines({"format_version": FORMAT_VERSION} | shared)]]
    if bay.snlls:
        blocks.append(["[snlls]", *_lines(asdict(bay.snlls))])
    blocks += [["[[set]]", *_lines(_set_keys(each, channels))] for each in bay.sets]
    blocks += [["[[channel]]", *_lines(keys)] for keys in channels.values()]
    blocks += [[f"[ct.{name}]", *ct_lines(ct)] for ct, name in cts.items()]
    if bay.ethernet:
        blocks.append(["[ethernet]", *_lines(bay.ethernet.entries)])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _channel_keys(channel: ChannelEntry, cts: dict[CurrentTransformer, str]) -> Keys:
    return (
        {"name": channel.name, "recorded_as": channel.recorded_as}
        | vars(channel)
        | {
            "ratio": channel.ratio and f"{channel.ratio[0]:.12g}:{channel.ratio[1]:.12g}",
            "ct": channel.ct and cts[channel.ct],
            "scale": channel.scale and f"{channel.scale:.12g} V/A",
            "inverted": channel.inverted or None,
        }
    )


def _set_keys(entry: SetEntry, channels: dict[str, Keys]) -> Keys:
    """Takes what its channels share out of their keys."""
    keys = vars(entry) | {"derived": entry.derived or None}
    if entry.residual_scale and abs(entry.residual_scale) == 1 / 3:
        keys["residual_scale"] = "-1/3" if entry.residual_scale < 0 else "1/3"
    members = [channels[name] for name in (*entry.phases, entry.residual) if name in channels]
    for key in _INHERITED:
        if all(member[key] == members[0][key] for member in members):
            keys[key] = members[0][key]
            for member in members:
                member[key] = None
    return keys


def _lines(keys: Keys) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in keys.items() if value is not None]


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(printable(value), ensure_ascii=False)
    if isinstance(value, dict):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower().removesuffix(".0")
