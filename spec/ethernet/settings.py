"""What a merging unit or republisher is told. Each field is the key of the same name in a bay file's [ethernet]."""

import dataclasses
import math
import re
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..errors import Refusal
from ..formats import MAX_CHANNELS
from .frames import Header, mac_bytes
from .sampled_values import INVALID_CODES, PROFILES, Quality, Synch

MAX_STREAMS = 2
LONGEST_ID = 64
MARKINGS = {
    "none": 0,
    "inaccurate": Quality.INACCURATE.value,
    "substituted": Quality.SUBSTITUTED.value,
    "questionable": (Quality.QUESTIONABLE | Quality.INACCURATE).value,
}
CLOCKS = {"local": Synch.LOCAL, "global": Synch.GLOBAL}
SV_APPIDS, GOOSE_APPIDS = range(0x4000, 0x8000), range(0x4000)
_REVISIONS = range(1 << 32)
_LONGEST_INPUT_DELAY_US = 500


class BadSetting(Refusal):
    """`place` leads from [ethernet], or from the table being made, to the key."""

    def __init__(self, place: str | tuple[str | int, ...], cause: str) -> None:
        super().__init__(cause)
        self.place = (place,) if isinstance(place, str) else place


def _check(settings: Any, key: str, good: bool, what: str) -> None:
    if not good:
        raise BadSetting(key, f"{key} must be {what}, not {ascii(getattr(settings, key))[:80]}")


def _whole(settings: Any, key: str, allowed: range, form: str = "d") -> None:
    value = getattr(settings, key)
    good = value is None or (type(value) is int and value in allowed)
    _check(settings, key, good, f"a whole number from {allowed[0]:{form}} to {allowed[-1]:{form}}")


def _number(settings: Any, key: str, lowest: float, highest: float) -> None:
    value = getattr(settings, key)
    good = type(value) in (int, float) and math.isfinite(value) and lowest <= value <= highest
    _check(settings, key, good, f"a number from {lowest:g} to {highest:g}")


def _text(settings: Any, key: str, pattern: str = ".+", what: str = "a name in quotes") -> None:
    value = getattr(settings, key)
    _check(settings, key, value is None or (isinstance(value, str) and bool(re.fullmatch(pattern, value))), what)


def _identifier(settings: Any, key: str) -> None:
    _text(settings, key, f"[ -~]{{1,{LONGEST_ID}}}", f"1 to {LONGEST_ID} ASCII characters in quotes")


def _address(settings: Any, key: str) -> None:
    _text(settings, key, "[0-9A-Fa-f]{2}([-:][0-9A-Fa-f]{2}){5}", 'a MAC address such as "01-0C-CD-04-00-01"')


def _choice(settings: Any, key: str, choices: Collection[Any]) -> None:
    value = getattr(settings, key)
    good = value is None or any(type(value) is type(choice) and value == choice for choice in choices)
    words = (f'"{choice}"' if isinstance(choice, str) else str(choice).lower() for choice in choices)
    _check(settings, key, good, " or ".join(words))


@dataclass(frozen=True)
class Voltage:
    name: str
    input: int  # of the ADC, from 1
    full_scale: float  # the primary volts, peak, that give the ADC's largest code
    inverted: bool = False

    def __post_init__(self) -> None:
        _text(self, "name")
        _whole(self, "input", range(1, MAX_CHANNELS + 1))
        _number(self, "full_scale", 1, 2e7)
        _choice(self, "inverted", (True, False))


@dataclass(frozen=True)
class Stream:
    """The sampled values of one three-phase set. What is None takes a default from the set's place in the bay."""

    set: str
    sv_id: str | None = None
    destination: str | None = None
    appid: int | None = None
    revision: int = 1
    neutral: str | None = None  # a lone channel, for a neutral that has its own CT
    voltages: tuple[str, ...] = ()  # UA, UB, UC and UN in turn; "" is absent

    def __post_init__(self) -> None:
        _text(self, "set")
        _identifier(self, "sv_id")
        _address(self, "destination")
        _whole(self, "appid", SV_APPIDS, "#06x")
        _whole(self, "revision", _REVISIONS)
        _text(self, "neutral")
        names = self.voltages
        good = isinstance(names, tuple) and len(names) <= 4 and all(isinstance(name, str) for name in names)
        _check(self, "voltages", good, 'up to four names, such as ["UA", "UB", "UC"]')


@dataclass(frozen=True)
class Subscription:
    """The stream to republish. What is None may be anything."""

    sv_id: str
    destination: str | None = None
    appid: int | None = None
    revision: int | None = None

    def __post_init__(self) -> None:
        _identifier(self, "sv_id")
        _address(self, "destination")
        _whole(self, "appid", range(1 << 16), "#06x")
        _whole(self, "revision", _REVISIONS)


@dataclass(frozen=True)
class Goose:
    enabled: bool = True
    go_id: str | None = None
    destination: str = "01-0C-CD-01-00-00"
    appid: int = 1
    revision: int = 1
    stretch_ms: int = 50  # a flag stays up this long after its cause; saturation comes and goes in every cycle

    def __post_init__(self) -> None:
        _choice(self, "enabled", (True, False))
        _identifier(self, "go_id")
        _address(self, "destination")
        _whole(self, "appid", GOOSE_APPIDS, "#06x")
        _whole(self, "revision", _REVISIONS)
        _whole(self, "stretch_ms", range(1, 251))


@dataclass(frozen=True)
class Ethernet:
    """With `subscribe` this is a republisher, and without it a merging unit."""

    name: str = "CTSAT"  # of the IED
    address: str | None = None  # None: a locally administered one, made from the name
    profile: str | None = None  # None: one sample a frame, at the bay's rate
    tagged: bool = True
    vlan: int = 0
    priority: int = 4
    simulated: bool = False
    marking: str = "none"  # of rebuilt samples
    invalid_code: int = 1
    clock: str = "local"  # what the pulse per second comes from
    input_delay_us: float = 0.0  # of the filters before the ADC; sampling is this much later than the pulse
    stream: tuple[Stream, ...] = ()  # a set that has none is published with the defaults
    voltage: tuple[Voltage, ...] = ()
    subscribe: Subscription | None = None
    goose: Goose = Goose()

    def __post_init__(self) -> None:
        _text(self, "name", "(?!None$)[A-Za-z][A-Za-z0-9_]{0,27}", "a letter and up to 27 letters, digits or _")
        _address(self, "address")
        _check(self, "address", not self.source[0] & 1, "a device's own, whose first byte is even")
        _choice(self, "profile", PROFILES)
        _choice(self, "tagged", (True, False))
        _whole(self, "vlan", range(4095))
        _whole(self, "priority", range(8))
        _choice(self, "simulated", (True, False))
        _choice(self, "marking", MARKINGS)
        _choice(self, "invalid_code", INVALID_CODES)
        _choice(self, "clock", CLOCKS)
        _number(self, "input_delay_us", 0, _LONGEST_INPUT_DELAY_US)
        for table, key in (("stream", "set"), ("voltage", "name"), ("voltage", "input")):
            values = [getattr(each, key) for each in getattr(self, table)]
            for place, value in enumerate(values):
                if value in values[:place]:
                    raise BadSetting((table, place, key), f"two {table}s have the {key} {value!a}")
        if self.subscribe and self.voltage:
            raise BadSetting("voltage", "a republisher's voltages are those of the stream that it subscribes to")
        for place, stream in enumerate(self.stream):
            if unknown := set(stream.voltages) - {"", *(voltage.name for voltage in self.voltage)}:
                raise BadSetting(("stream", place, "voltages"), f"no [[ethernet.voltage]] is named {min(unknown)!a}")

    @property
    def source(self) -> bytes:
        return mac_bytes(self.address) if self.address else b"\2\0" + zlib.crc32(self.name.encode()).to_bytes(4)

    def header(self, destination: str, appid: int) -> Header:
        vlan = self.vlan if self.tagged else None
        return Header(mac_bytes(destination), self.source, appid, vlan, self.priority, self.simulated)

    def to_table(self) -> dict[str, Any]:
        """As a bay file would give it, without the defaults."""
        return _table(self)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        settings: Self = _made(cls, table, ())
        return settings


_INNER_TABLES = {"subscribe": Subscription, "goose": Goose}
_INNER_LISTS = {"stream": Stream, "voltage": Voltage}


def _table(settings: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(each) for each in value]
        return _table(value) if dataclasses.is_dataclass(value) else value

    fields = dataclasses.fields(settings)
    return {each.name: plain(value) for each in fields if (value := getattr(settings, each.name)) != each.default}


def _made(kind: Any, table: Any, place: tuple[str | int, ...]) -> Any:
    heading = ".".join(["ethernet", *(step for step in place if isinstance(step, str))])
    if not isinstance(table, Mapping):
        raise BadSetting(place, f"{heading} must be a table")
    fields = {each.name: each for each in dataclasses.fields(kind)}
    values = {}
    for key, value in table.items():
        if key == "note":
            continue
        if key not in fields:
            raise BadSetting((*place, key), f"there is no key {key[:40]!a} here; the keys are {', '.join(fields)}")
        if key in _INNER_TABLES:
            value = _made(_INNER_TABLES[key], value, (*place, key))
        elif key in _INNER_LISTS:
            if not isinstance(value, list):
                raise BadSetting((*place, key), f"{key} must be tables, each headed [[{heading}.{key}]]")
            value = [_made(_INNER_LISTS[key], each, (*place, key, k)) for k, each in enumerate(value)]
        values[key] = tuple(value) if isinstance(value, list) else value
    if absent := [key for key, each in fields.items() if each.default is dataclasses.MISSING and key not in values]:
        raise BadSetting(place, f"{heading} needs {' and '.join(absent)}")
    try:
        return kind(**values)
    except BadSetting as error:
        raise BadSetting((*place, *error.place), str(error)) from None
