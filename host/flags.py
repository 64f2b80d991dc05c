"""Command-line flags that several commands share."""

import argparse
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..firmware.methods.interface import SnllsOptions
from ..spec.settings import DETECTORS, METHODS, Settings
from .analysis.options import Options
from .ct.file import read_ct
from .ct.quantities import parse_ratio
from .records.recording import ReadOptions

_LEVELS = ("frequency", "rated_current", "full_scale", "clip_level")


def add_settings_flags(parser: argparse.ArgumentParser, *, inferred: bool = False, kept: bool = False) -> None:
    """The core's settings. One that is left out is None.

    It is then `inferred` from a recording, or `kept` as a board has it, or else takes its usual value.
    """

    def usually(value: object) -> str:
        return "" if kept else f" (default: {value})"

    def level(name: str) -> str:
        return " (default: inferred)" if inferred else usually(f"{getattr(Settings, name):g}")

    add = parser.add_argument_group("settings").add_argument
    add("--method", choices=METHODS, help="how to rebuild the current; none only detects" + usually(Settings.method))
    add("--detector", choices=DETECTORS, help="how to find saturation" + usually("the method's own"))
    if inferred:
        add("--ct", type=Path, metavar="FILE_OR_FOLDER", help="CT file, or a folder of <record stem>.toml; for snlls")
        add("--ratio", metavar="1200:5", help="the values are primary amperes of a CT with these ratings")
    else:
        add("--ct", type=Path, metavar="FILE", help="CT file; for snlls")
    add("--frequency", type=float, metavar="HZ", help="nominal frequency" + level("frequency"))
    add("--rated-current", type=float, metavar="A", help="the CT's rated current, RMS" + level("rated_current"))
    add("--full-scale", type=float, metavar="A", help="peak current of the largest sample code" + level("full_scale"))
    add("--clip-level", type=float, metavar="A", help="samples this large count as clipped by the recorder or ADC")
    snlls = SnllsOptions()
    add("--snlls-window", type=float, metavar="CYCLES", help="0.5 to 1" + usually(f"{snlls.window:g}"))
    add(
        "--snlls-curve",
        choices=("table", "series"),
        help="the CT file's points, or the paper's k1, k2, k3 fitted to them" + usually(snlls.curve),
    )
    add("--snlls-consecutive", action=argparse.BooleanOptionalAction, help="fit windows end to end, as the paper does")


def given(arguments: argparse.Namespace, names: Iterable[str], prefix: str = "") -> dict[str, Any]:
    """Those of these flags that were not left out."""
    return {name: value for name in names if (value := getattr(arguments, prefix + name)) is not None}


def _method(arguments: argparse.Namespace, base: Settings | Options) -> dict[str, Any]:
    """Another method comes with its own detector, unless the flags name one."""
    method = arguments.method or base.method
    snlls = given(arguments, (field.name for field in fields(base.snlls)), prefix="snlls_")
    return {
        "method": method,
        "detector": arguments.detector or (base.detector if method == base.method else None),
        "snlls": replace(base.snlls, **snlls),
    }


def settings_from(arguments: argparse.Namespace, base: Settings) -> Settings:
    """As the flags and `--rate` say, and otherwise as in `base`."""
    ct = read_ct(arguments.ct) if arguments.ct else base.ct
    return replace(base, ct=ct, **_method(arguments, base), **given(arguments, ("rate", *_LEVELS)))


def options_from(arguments: argparse.Namespace, base: Options) -> Options:
    """As `inferred` flags say, and otherwise as in `base`. The CT is not read: it may differ from record to record."""
    ratio = parse_ratio(arguments.ratio) if arguments.ratio else None
    return replace(base, ratio=ratio, **_method(arguments, base), **given(arguments, _LEVELS))


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--encoding", metavar="NAME", help="such as gbk, cp1251 or cp866 (default: found from the file)")
    add("--rate", type=float, metavar="HZ", help="samples per second, for a file without usable times")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="of a CSV time column (default: as its header says, or s)")
    add("--decimal", choices=("point", "comma"), help="a CSV file's decimal mark (default: found from the file)")


def read_options_from(arguments: argparse.Namespace) -> ReadOptions:
    decimal = {"point": ".", "comma": ","}.get(arguments.decimal)
    return ReadOptions(arguments.encoding, arguments.rate, arguments.time_unit, decimal)


def add_data_format_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--data-format",
        choices=("ascii", "binary", "binary32", "float32"),
        help="of COMTRADE output (default: binary if 16 bits lose nothing, or binary32)",
    )
