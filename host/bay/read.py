"""Reading a bay file. A mistake in it is refused by line and cause."""

import math
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from ...firmware.methods.interface import SnllsOptions
from ...spec.errors import Refusal
from ...spec.settings import DETECTORS, METHODS
from ..ct.file import CT_KEYS, CtFile, ct_from_entries, read_ct_file
from ..ct.quantities import parse_ratio
from ..records.limits import MAX_ANALOG_CHANNELS
from ..records.text import quoted
from .description import FORMAT_VERSION, LEVELS, SHARED, BayFile, ChannelEntry, SetEntry
from .scale import parse_scale
from .table import Table, read_table

_INHERITED = ("ratio", "ct", *LEVELS, "inverted", "side", "scale")  # a channel's, else its set's, else the file's
_FILE_KEYS = ("format_version", "name", *SHARED, *_INHERITED, "channel", "set", "ethernet")
_SET_KEYS = ("name", "phases", "residual", "residual_scale", "derived", *_INHERITED)
_CHANNEL_KEYS = ("name", "recorded_as", *_INHERITED)
# The most that each level can be, in rated secondary currents. More is taken for a slip into primary amperes.
_MOST_PER_RATED = {"rated_current": 10, "full_scale": 2000, "clip_level": 2000, "largest_fault_current": 300}


def read_bay(path: str | PathLike[str]) -> BayFile:
    """The bay that a file describes."""
    top = read_table(Path(path))
    _check_version(top)
    top.check_keys(_FILE_KEYS)
    cts, listed = _Cts(top), _by_name(top.tables("channel"), "channel", _CHANNEL_KEYS)
    sets: dict[str, SetEntry] = {}
    members: dict[str, Table] = {}
    for number, table in enumerate(top.tables("set"), 1):
        entry = _set(table, number, listed, members)
        if sets.setdefault(entry.name, entry) is not entry:
            raise table.refusal("name", f"two sets are named {quoted(entry.name)}")
    derived = {each.residual for each in sets.values() if each.derived}
    names = list(listed) or [name for name in members if name not in derived]
    if not 0 < len(names) <= MAX_ANALOG_CHANNELS:
        raise top.refusal(None, f"a bay needs 1 to {MAX_ANALOG_CHANNELS} channels, under [[channel]] or [[set]]")
    for table in (top, *top.tables("set")):  # also what every channel overrides
        _channel("", [table], cts)
    channels = tuple(_channel(name, [*filter(None, (listed.get(name), members.get(name))), top], cts) for name in names)
    bay = BayFile(
        channels,
        tuple(sets.values()),
        top.text("name"),
        top.positive("rate", "Hz"),
        top.positive("frequency", "Hz"),
        top.text("method", METHODS),
        top.text("detector", DETECTORS),
        top.flag("look_ahead"),
        _snlls(top.table("snlls")),
        top.table("ethernet"),
        (top.path, *cts.files),
    )
    if bay.ethernet:
        from .ethernet import ethernet_of

        ethernet_of(bay)
    return bay


def _check_version(top: Table) -> None:
    if "excitation" in top.entries:
        raise top.refusal("excitation", "this is a CT file, not a bay file; give it with --ct")
    version = top.entries.get("format_version")
    if version is None:
        raise top.refusal(None, f"a bay file begins with format_version = {FORMAT_VERSION}")
    if str(version) != str(FORMAT_VERSION):
        cause = f"its format version is {quoted(str(version))}; this ctsat reads version {FORMAT_VERSION}"
        raise top.refusal("format_version", cause)


def _by_name(tables: list[Table], what: str, keys: tuple[str, ...]) -> dict[str, Table]:
    named: dict[str, Table] = {}
    for table in tables:
        table.check_keys(keys, needed=["name"])
        name = str(table.text("name"))
        if named.setdefault(name, table) is not table:
            raise table.refusal("name", f"two {what}s are named {quoted(name)}")
    return named


def _set(table: Table, number: int, listed: dict[str, Table], members: dict[str, Table]) -> SetEntry:
    """Also enters its channels in `members`."""
    table.check_keys(_SET_KEYS, needed=["phases"])
    what = 'the names of three channels, such as ["IA", "IB", "IC"]'
    phases = table.value("phases", list, what)
    if len(phases) != 3 or not all(isinstance(name, str) and name.strip() and name.isprintable() for name in phases):
        raise table.refusal("phases", f"phases must be {what}" + "; the fourth goes in residual" * (len(phases) == 4))
    residual, derived = table.text("residual"), bool(table.flag("derived"))
    for key in ("derived", "residual_scale"):
        if residual is None and table.entries.get(key, False) is not False:
            raise table.refusal(key, f'{key} needs the name of a residual, such as residual = "IN"')
    for key, name in [*(("phases", name) for name in phases), *([("residual", residual)] if residual else [])]:
        if name in members:
            raise table.refusal(
                key, f"channel {quoted(name)} is in {'this' if members[name] is table else 'a'} set already"
            )
        if derived and key == "residual":
            if name in listed:
                raise table.refusal(key, f"{quoted(name)} is derived, so it is no input; remove its [[channel]]")
        elif listed and name not in listed:
            raise table.refusal(key, f"there is no channel {quoted(name)}; the channels are {', '.join(listed)[:200]}")
        members[name] = table
    return SetEntry(table.text("name") or f"set {number}", tuple(phases), residual, _residual_scale(table), derived)


def _residual_scale(table: Table) -> float | None:
    if (given := table.entries.get("residual_scale")) is None:
        return None
    try:
        scale = float(Fraction(given) if isinstance(given, str) and "/" in given else given)
    except (ValueError, TypeError, ArithmeticError):
        scale = math.nan
    if isinstance(given, bool) or not 1e-6 <= abs(scale) <= 1e6:
        raise table.refusal("residual_scale", f'residual_scale is such as 1, -1 or "1/3", not {quoted(str(given))}')
    return scale


def _snlls(table: Table | None) -> SnllsOptions | None:
    if table is None:
        return None
    kinds = {"window": "a number of cycles", "curve": "text in quotes", "consecutive": "true or false"}
    table.check_keys(kinds)
    options = SnllsOptions()
    for key in (each for each in kinds if each in table.entries):
        whole = key == "window" and type(table.entries[key]) is int
        value = table.value(key, int if whole else type(getattr(options, key)), kinds[key])
        options = replace(options, **{key: value})
        if options.fault:
            raise table.refusal(key, options.fault)
    return options


class _Cts:
    """The CTs under [ct.NAME], the one under a bare [ct], and the CT files that are named."""

    def __init__(self, top: Table) -> None:
        self._known: dict[str, CtFile] = {}
        self._for_all: CtFile | None = None
        tables = top.table("ct") if not isinstance(top.entries.get("ct"), str) else None
        if tables and not all(isinstance(value, dict) for value in tables.entries.values()):
            self._for_all = self._described(tables)
        elif tables:
            self._known = {name: self._described(each) for name in tables.entries if (each := tables.table(name))}
        self._headed = list(self._known)

    @property
    def files(self) -> list[Path]:
        return [file for each in (*self._known.values(), self._for_all) if each for file in each.files]

    def of(self, table: Table) -> CtFile | None:
        if not table.place and not isinstance(table.entries["ct"], str):
            return self._for_all
        name = str(table.text("ct"))
        if name not in self._known:
            with table.blaming("ct"):
                path = table.path.parent / name.replace("\\", "/")
                if not path.exists():
                    others = f"; the CTs here are {', '.join(self._headed)[:200]}" * bool(self._headed)
                    raise Refusal(f"the CT {quoted(name)} is neither a [ct.NAME] table nor a file{others}")
                self._known[name] = read_ct_file(path)
        return self._known[name]

    @staticmethod
    def _described(table: Table) -> CtFile:
        table.check_keys(CT_KEYS, needed=["resistance", "frequency", "excitation"])
        return ct_from_entries(table.entries, table.path.parent, table.blaming)


def _channel(name: str, tables: list[Table], cts: _Cts) -> ChannelEntry:
    """Each key comes from the first of the tables that has it."""

    def holder(key: str) -> Table:
        return next((table for table in tables if key in table.entries), tables[0])

    ct = cts.of(holder("ct")) if "ct" in holder("ct").entries else None
    values: dict[str, Any] = {key: holder(key).positive(key, "A") for key in LEVELS}
    for key, parse in (("ratio", parse_ratio), ("scale", parse_scale)):
        with holder(key).blaming(key):
            values[key] = parse(str(holder(key).entries[key])) if key in holder(key).entries else None
    values["ratio"] = ratio = values["ratio"] or (ct and ct.ratio)
    for key, most in _MOST_PER_RATED.items():
        if ratio and ratio[0] > ratio[1] and (values[key] or 0) > most * ratio[1]:
            raise holder(key).refusal(
                key,
                f"with a ratio, {key} is in secondary amperes; {values[key]:g} A primary "
                f"would be {values[key] * ratio[1] / ratio[0]:.4g}",
            )
    recorded_as = tables[0].entries.get("recorded_as")
    if type(recorded_as) is int:
        tables[0].integer("recorded_as", 1, MAX_ANALOG_CHANNELS)
    else:
        tables[0].text("recorded_as")
    values["side"] = holder("side").text("side", ("primary", "secondary"))
    inverted = bool(holder("inverted").flag("inverted"))
    return ChannelEntry(name, ct=ct.ct if ct else None, inverted=inverted, recorded_as=recorded_as, **values)
