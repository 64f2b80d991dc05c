"""Units as files spell them, and which channels are currents."""

import re

from .recording import Channel, extremes

_AMPERE = r"(?:a|а|amps?|amp[eè]res?|安培?)"  # Latin and Cyrillic
_CURRENT_UNIT = re.compile(rf"(k|к|kilo|千|m|м|milli|毫)?\s?{_AMPERE}(?:[ ._-]*(?:rms|pk|peak|pri\w*|sec\w*|ac))?\.?")
_OTHER_UNIT = re.compile(
    r"[kmµuкм]?(?:v|в|volts?|w|va|var|hz|гц|ohms?|wb|vs)|deg|°c?|rad|%|p\.?u\.?|-|min|h|cyc(?:les?)?|none|bool|sequence|samples?"
)
_VOLTAGE_UNIT = re.compile(r"(k|к|m|м|µ|μ|u)?(?:v|в|volts?)")
_PREFIXES = {"k": 1e3, "к": 1e3, "m": 1e-3, "м": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, None: 1.0}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "с", "сек", "秒"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds", "мс", "毫秒"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "micros", "microsecond", "microseconds", "мкс", "微秒"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds", "нс"), 1e-9),
}
_CURRENT_NAME = re.compile(
    r"(?<![a-z])3?i(?:[abcnrstxyzwgoel]|[abc][wxyz]|abc|ph)?(?:sec|prim?|meas|diff|res)?(?![a-z])"
    r"|current|strom|courant|corr[ie]+nte|ток|电流"
)
# "3-IGERAT", "FeederIA": too loose to go by, unless the values alternate
_LIKELY_CURRENT_NAME = re.compile(
    r"(?<![a-z])i(?!d\b|dx|ndex|nput|nterv|mped|rig|tem)[a-z]|i_?(?:[abcn]|l[123])(?![a-z])"
)
_OTHER_NAME = re.compile(r"(?<![a-z])3?[uv](?:[abcnrstol]{0,2})(?![a-z])|volt|spannung|tensi|freq|напр|电压")
_MAGNITUDE_NAME = re.compile(r"(?<![a-z])(?:mag|magnitude|rms)(?![a-z])|幅值|有效值")
_RESULT_NAME = re.compile(r"\.(?:compensated|saturated|rms|angle|status|true_[a-z]+)$")


def amperes_per_unit(unit: str) -> float | None:
    """1000 for kA, and so on; None if this is no unit of current."""
    match = _CURRENT_UNIT.fullmatch(unit.strip().lower())
    if not match:
        return None
    return 1.0 if not match[1] else 1e3 if match[1] in ("k", "к", "kilo", "千") else 1e-3


def volts_per_unit(unit: str) -> float | None:
    match = _VOLTAGE_UNIT.fullmatch(unit.strip().lower())
    return _PREFIXES[match[1]] if match else None


def seconds_per_unit(unit: str) -> float | None:
    return _SECONDS.get(unit.strip().lower())


def is_unit(text: str) -> bool:
    return bool(amperes_per_unit(text) or seconds_per_unit(text) or _OTHER_UNIT.fullmatch(text.strip().lower()))


def named_as_current(name: str) -> bool:
    return bool(_CURRENT_NAME.search(name.lower())) and not _RESULT_NAME.search(name)


def named_as_voltage(name: str) -> bool:
    """Or as another quantity that is no current."""
    return bool(_OTHER_NAME.search(name.lower()))


def _likely_current(channel: Channel) -> bool:
    name = channel.name.lower()
    if named_as_current(channel.name):
        return True
    if not _LIKELY_CURRENT_NAME.search(name) or re.match(r"[\W\d_]*[uv]", name) or named_as_voltage(name):
        return False
    low, high = extremes(channel.values)
    return low < 0 < high


def _is_derived(channel: Channel) -> bool:
    """A result of ours, or a magnitude that the relay worked out: in amperes, but no waveform."""
    if _RESULT_NAME.search(channel.name):
        return True
    return bool(_MAGNITUDE_NAME.search(channel.name.lower())) and not (channel.values < -abs(channel.step or 0)).any()


def current_channels(channels: tuple[Channel, ...]) -> list[int]:
    """Indices of the currents: by unit; without a unit, by name; if no name helps, all that might be."""
    originals = {k: channel for k, channel in enumerate(channels) if not _is_derived(channel)}
    known = [
        k
        for k, channel in originals.items()
        if (amperes_per_unit(channel.unit) if channel.unit else _likely_current(channel))
    ]
    return known or [k for k, channel in originals.items() if not channel.unit and not named_as_voltage(channel.name)]
