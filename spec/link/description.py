"""A set-up in the form that a board keeps, so that any host can learn how the board is set: JSON in zlib.

Format 1 has one `settings` for all channels. Format 2 has a `bay` in its place.
"""

import dataclasses
import json
import zlib
from typing import Any

from ...firmware.methods.interface import SnllsOptions
from ..bay import Bay, BayChannel, PhaseSet
from ..errors import Refusal
from ..ethernet.settings import Ethernet
from ..settings import CurrentTransformer, Settings
from .converters import Calibration
from .registers import REQUIRED_WORDS, SETTING_WORDS

_MOST_BYTES = 4 * (SETTING_WORDS - REQUIRED_WORDS)
_NEW_IN_2 = ("bay", "name", "ethernet")


def describe(setup: Any) -> bytes:
    fields = dataclasses.asdict(setup) | {"ethernet": setup.ethernet and setup.ethernet.to_table()}
    for name in ("settings", "channels") if setup.bay else _NEW_IN_2:
        del fields[name]
    text = json.dumps({"format": 2 if setup.bay else 1, **fields}, separators=(",", ":"))
    description = zlib.compress(text.encode(), 9)
    if len(description) > _MOST_BYTES:
        raise Refusal(
            f"the settings take {len(description)} bytes and a board keeps {_MOST_BYTES}: "
            "give the CTs' curves fewer points or digits"
        )
    return description


def fields_of(description: bytes) -> dict[str, Any]:
    """Those of a `Setup`. Raises whatever a malformed description provokes."""
    fields: dict[str, Any] = json.loads(zlib.decompress(description))
    version = fields.pop("format")
    if version == 1:
        fields["settings"] = _settings(fields["settings"])
    elif version == 2:
        bay = fields["bay"] = _bay(fields["bay"])
        fields |= {"settings": bay.channels[0].settings, "channels": len(bay.channels)}
        fields["ethernet"] = None if fields["ethernet"] is None else Ethernet.from_table(fields["ethernet"])
    else:
        raise ValueError("another format")
    fields["calibration"] = tuple(Calibration(**channel) for channel in fields["calibration"])
    fields["stream"] = None if fields["stream"] is None else tuple(fields["stream"])
    return fields


def _bay(fields: dict[str, Any]) -> Bay:
    channels = (
        BayChannel(**each | {"settings": _settings(each["settings"]), "ratio": each["ratio"] and tuple(each["ratio"])})
        for each in fields["channels"]
    )
    return Bay(tuple(channels), tuple(PhaseSet(**each | {"phases": tuple(each["phases"])}) for each in fields["sets"]))


def _settings(fields: dict[str, Any]) -> Settings:
    if ct := fields["ct"]:
        ct = CurrentTransformer(**ct | {"excitation": tuple(map(tuple, ct["excitation"]))})
    fields = {**fields, "ct": ct, "snlls": SnllsOptions(**fields["snlls"])}
    return Settings(**fields)
