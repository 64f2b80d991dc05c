"""`ctsat export`: a core as Verilog with AXI ports."""

import argparse
from pathlib import Path

from ...firmware.isa import MAX_PROGRAM_WORDS
from ...spec.bay import Bay
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.image import configure_bay
from ...spec.settings import FIXED_POINT_DETECTORS, Settings
from ..export import c, image_file
from ..export.names import check_name
from ..flags import add_settings_flags, bay_file_from, bay_from, files_named
from ..output import Outputs
from ..terminal import say

_USUAL_RATE, _USUAL_CHANNELS = 4800, 3
_FASTEST_MHZ = 1e5
_LINE_MHZ = 25  # two cycles for each byte at 100 Mbit/s
_ETHERNET = ("publisher", "subscriber")
_PROGRAM_SIZES = [words for words in (512, 1024, 2048, 3072, 4096) if words <= MAX_PROGRAM_WORDS]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The settings are built in; NAME.json and NAME_image.h hold the writes that load them at run time."
    add = parser.add_argument
    add(
        "core",
        choices=("compensator", *FIXED_POINT_DETECTORS, *_ETHERNET),
        help="the whole compensator, one detector, or either end of a stream of sampled values",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for NAME.v and the files that go with it")
    add("--name", help="of the module and its files (default: ctsat_CORE)")
    add("--image-only", action="store_true", help="write only the settings, as JSON and C, for a module that you have")
    add("--from", dest="earlier", type=Path, metavar="FILE", help="start from the settings in an export's .json file")
    add("--channels", type=int, metavar="N", help=f"1 to {MAX_CHANNELS} (default: {_USUAL_CHANNELS})")
    add("--rate", type=float, metavar="HZ", help=f"samples per second (default: {_USUAL_RATE})")
    add("--clock", type=float, metavar="MHZ", help="the module's clock; refuse if it could not keep up")
    add("--program-words", type=int, choices=_PROGRAM_SIZES, default=MAX_PROGRAM_WORDS, help="(default: %(default)s)")
    add_settings_flags(parser, bay=True)


def run(arguments: argparse.Namespace) -> int:
    name = f"ctsat_{arguments.core}" if arguments.name is None else check_name(arguments.name)
    if arguments.clock is not None and not 0 < arguments.clock < _FASTEST_MHZ:
        raise Refusal(f"--clock must be a positive number of megahertz, not {arguments.clock:g}")
    files, remark = (_ethernet if arguments.core in _ETHERNET else _core)(arguments, name)
    with Outputs(filter(None, [arguments.earlier, *files_named(arguments)])) as outputs:
        for file_name, text in files.items():
            outputs.write_text(arguments.out / file_name, text)
    say(f"wrote {', '.join(files)} in {arguments.out}; {remark}")
    return 0


def _bay(arguments: argparse.Namespace) -> Bay:
    base = image_file.read_bay(arguments.earlier) if arguments.earlier else Settings(_USUAL_RATE)
    return bay_from(arguments, base, _USUAL_CHANNELS)


def _core(arguments: argparse.Namespace, name: str) -> tuple[dict[str, str], str]:
    kind = arguments.core
    if kind != "compensator":
        if arguments.method not in (None, "auto", "none") or arguments.detector not in (None, kind):
            raise Refusal(f"the {kind} module holds that one detector and no method; export the compensator")
        arguments.method, arguments.detector = "none", kind
    bay = _bay(arguments)
    if kind != "compensator" and bay.derived:
        raise Refusal(f"the {kind} module judges each channel by itself, and cannot sum a set; export the compensator")
    image = configure_bay(bay)
    image.check_fits((arguments.clock or _FASTEST_MHZ) * 1e6, arguments.program_words)

    files = {
        f"{name}.json": image_file.as_json(image),
        f"{name}_image.h": c.image_header(name, image),
        c.DRIVER: c.driver(),
    }
    if not arguments.image_only:
        from ..export import core  # brings in Amaranth, which takes longer than all the rest

        files = core.files(kind, name, image, arguments.program_words, arguments.clock) | files
    return files, f"it needs a clock of {image_file.slowest_clock_mhz(image):g} MHz or more"


def _ethernet(arguments: argparse.Namespace, name: str) -> tuple[dict[str, str], str]:
    from ...spec.ethernet.plan import plan
    from ..bay.ethernet import ethernet_of
    from ..export import ethernet

    kind = arguments.core
    if arguments.image_only or arguments.earlier:
        raise Refusal(f"the {kind}'s settings are built in, so it has no image for --image-only or --from")
    if arguments.bay is None:
        raise Refusal(f"the {kind} needs --bay, a bay file with an [ethernet] table")
    if (arguments.clock or 0) < _LINE_MHZ:
        raise Refusal(
            f"the {kind} keeps time by its clock, and must keep up with the line: give --clock, {_LINE_MHZ} MHz or more"
        )
    bay = _bay(arguments)
    settings = ethernet_of(bay_file_from(arguments), bay)
    if settings is None or (kind == "subscriber" and settings.subscribe is None):
        raise Refusal(f"{arguments.bay}: the {kind} needs an [ethernet{'.subscribe' * (kind == 'subscriber')}] table")
    return ethernet.files(
        kind, name, plan(settings, bay), arguments.clock
    ), f"its clock must be {arguments.clock:g} MHz"
