"""Command-line flags that several commands share."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..firmware.methods.interface import SnllsOptions
from ..spec.bay import Bay, BayChannel
from ..spec.errors import Refusal
from ..spec.settings import DETECTORS, METHODS, Settings
from .analysis.options import Options
from .bay.changes import ChannelOptions, parse_phases
from .bay.description import LEVELS, SHARED, BayFile
from .bay.read import read_bay
from .bay.scale import parse_scale
from .bay.wiring import changed, resized, wired
from .ct.file import read_ct, read_ct_file
from .ct.quantities import parse_ratio
from .parser import PerChannel
from .records.recording import ReadOptions


def add_settings_flags(
    parser: argparse.ArgumentParser, *, inferred: bool = False, kept: bool = False, bay: bool = False
) -> None:
    """The core's settings. One that is left out is None.

    It is then `inferred` from a recording, or `kept` as a board has it, or else takes its usual value.
    With `bay` there are sets and a bay file too, and a value may name the channels that it is for.
    """

    def usually(value: object) -> str:
        return "" if kept else f" (default: {value})"

    def level(name: str) -> str:
        return " (default: inferred)" if inferred else usually(f"{getattr(Settings, name):g}")

    parser.set_defaults(bay=None, phases=[], sum=False, per_channel=(), ratio=None, scale=None)
    if bay:
        _add_bay_flags(parser, inferred)
    add = parser.add_argument_group("settings").add_argument
    add("--method", choices=METHODS, help="how to rebuild the current; none only detects" + usually(Settings.method))
    add("--detector", choices=DETECTORS, help="how to find saturation" + usually("the method's own"))
    add("--frequency", type=float, metavar="HZ", help="nominal frequency" + level("frequency"))
    add("--look-ahead", action=argparse.BooleanOptionalAction, help="let auto wait for later samples" + usually("yes"))
    snlls = SnllsOptions()
    add("--snlls-window", type=float, metavar="CYCLES", help="0.5 to 1" + usually(f"{snlls.window:g}"))
    add(
        "--snlls-curve",
        choices=("table", "series"),
        help="the CT file's points, or the paper's k1, k2, k3 fitted to them" + usually(snlls.curve),
    )
    add("--snlls-consecutive", action=argparse.BooleanOptionalAction, help="fit windows end to end, as the paper does")

    if bay:
        how = "A value is for every channel, unless it names channels or a set, as in --ratio IA,IB,IC=1200:5."
        add = partial(parser.add_argument_group("each channel's settings", how).add_argument, action=PerChannel)
    if inferred:
        add("--ct", type=Path, metavar="FILE_OR_FOLDER", help="CT file, or a folder of <record stem>.toml")
        add("--ratio", metavar="1200:5", help="the values are primary amperes of a CT with these ratings")
        add("--scale", metavar="10mV/A", help="of a probe or shunt, for channels recorded in volts")
    else:
        add("--ct", type=Path, metavar="FILE", help="CT file")
        if bay:
            add("--ratio", metavar="1200:5", help="the CT's rated primary and secondary current")
    add("--rated-current", type=float, metavar="A", help="the CT's rated current, RMS" + level("rated_current"))
    add("--full-scale", type=float, metavar="A", help="peak current of the largest sample code" + level("full_scale"))
    add("--clip-level", type=float, metavar="A", help="samples this large count as clipped by the recorder or ADC")
    add(
        "--largest-fault-current",
        type=float,
        metavar="A",
        help="symmetrical RMS; no rebuilt sample passes its fully offset peak",
    )


def _add_bay_flags(parser: argparse.ArgumentParser, inferred: bool) -> None:
    add = parser.add_argument_group("the bay").add_argument
    add("--bay", type=Path, metavar="FILE", help="a bay file: channels, three-phase sets and CTs; flags override it")
    add(
        "--phases",
        action="append",
        default=[],
        metavar="A,B,C[,N]",
        help="a three-phase set, and the channel that is its sum; repeat it for several, or give none"
        + " (default: found from the recording)" * inferred,
    )
    add("--sum", action="store_true", help="add the phases' sum as an output, for each set that has no residual")


def given(arguments: argparse.Namespace, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """Those of these flags that were not left out."""
    return {name: value for name in names if (value := getattr(arguments, prefix + name, None)) is not None}


def _shared(arguments: argparse.Namespace, base: Settings | Options) -> dict[str, Any]:
    """Another method comes with its own detector, unless the flags name one."""
    method = arguments.method or base.method
    snlls = given(arguments, (field.name for field in fields(base.snlls)), prefix="snlls_")
    return {
        "method": method,
        "detector": arguments.detector or (base.detector if method == base.method else None),
        "snlls": replace(base.snlls, **snlls),
        **given(arguments, ("frequency", "look_ahead")),
    }


def settings_from(arguments: argparse.Namespace, base: Settings) -> Settings:
    """As the flags and `--rate` say, and otherwise as in `base`."""
    ct = read_ct(arguments.ct) if arguments.ct else base.ct
    return replace(base, ct=ct, **_shared(arguments, base), **given(arguments, ("rate", *LEVELS)))


def bay_file_from(arguments: argparse.Namespace) -> BayFile | None:
    return read_bay(arguments.bay) if arguments.bay else None


def bay_from(arguments: argparse.Namespace, base: Bay | Settings, channels: int = 1) -> Bay:
    """The bay for a board or an exported core: as the flags say, else as `--bay` says, else as in `base`.

    Settings stand for so many lone `channels`, or for as many as `--phases` names.
    """
    phases, file = parse_phases(arguments.phases), bay_file_from(arguments)
    count = getattr(arguments, "channels", None)
    if isinstance(base, Settings):
        base = resized(Bay((BayChannel("I1", base),)), 1 if phases else channels)
    first = base.channels[0].settings
    if file is not None:
        if count not in (None, len(file.channels)):
            raise Refusal(f"{arguments.bay}: it has {len(file.channels)} channels, but --channels says {count}")
        base, count = wired(file, first), None
        first = base.channels[0].settings
    shared = _shared(arguments, first) | given(arguments, ["rate"])
    everywhere = _channel_options(given(arguments, ("ct", "ratio", *LEVELS)))
    grows = file is None and count is None
    base = base if count is None else resized(base, count)
    return changed(base, shared, everywhere, _per_channel(arguments), phases, sums=arguments.sum, grows=grows)


def files_named(arguments: argparse.Namespace) -> list[Path]:
    """The bay and CT files that the flags name: inputs, which no output may replace."""
    file = bay_file_from(arguments)
    cts = [arguments.ct, *(value for name, _, value in arguments.per_channel if name == "ct")]
    return [
        *(file.files if file else ()),
        *(each for ct in cts if ct and not ct.is_dir() for each in read_ct_file(ct).files),
    ]


def options_from(arguments: argparse.Namespace, base: Options) -> Options:
    """As `inferred` flags say, else as `--bay` says, else as in `base`.

    A `--ct` that names no channel is not read: it may differ from record to record.
    """
    if file := bay_file_from(arguments):
        base = replace(base, bay=file)  # which takes over the file's method and the like
        taken: dict[str, Any] = dict.fromkeys(SHARED)
        base = replace(base, bay=replace(file, **taken))
    return replace(
        base,
        ratio=parse_ratio(arguments.ratio) if arguments.ratio else None,
        scale=parse_scale(arguments.scale) if arguments.scale else None,
        phases=parse_phases(arguments.phases),
        sums=arguments.sum,
        per_channel=_per_channel(arguments),
        **_shared(arguments, base),
        **given(arguments, LEVELS),
    )


def _per_channel(arguments: argparse.Namespace) -> list[tuple[str | int, ChannelOptions]]:
    each = [(names, _channel_options({flag: value})) for flag, names, value in arguments.per_channel]
    return [(name, options) for names, options in each for name in names]


def _channel_options(values: dict[str, Any]) -> ChannelOptions:
    parsers: dict[str, Callable[[str], Any]] = {"ratio": parse_ratio, "scale": parse_scale}
    parsed = {flag: parsers[flag](value) if flag in parsers else value for flag, value in values.items()}
    if "ct" in values:
        file = read_ct_file(values["ct"])
        parsed |= {"ct": file.ct, "ct_ratio": file.ratio}
    return ChannelOptions(**parsed)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--encoding", metavar="NAME", help="such as gbk, cp1251 or cp866 (default: found from the file)")
    add("--rate", type=float, metavar="HZ", help="samples per second, for a file without usable times")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="of a CSV time column (default: as its header says, or s)")
    add("--decimal", choices=("point", "comma"), help="a CSV file's decimal mark (default: found from the file)")
    add("--stream", dest="streams", action="append", default=[], metavar="SVID", help="of a capture (default: all)")


def read_options_from(arguments: argparse.Namespace) -> ReadOptions:
    decimal = {"point": ".", "comma": ","}.get(arguments.decimal)
    return ReadOptions(arguments.encoding, arguments.rate, arguments.time_unit, decimal, tuple(arguments.streams))


def add_data_format_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--data-format",
        choices=("ascii", "binary", "binary32", "float32"),
        help="of COMTRADE output (default: binary if 16 bits lose nothing, or binary32)",
    )
