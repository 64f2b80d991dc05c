"""`ctsat export`: a core as Verilog with AXI ports."""

import argparse
from pathlib import Path

from ...firmware.isa import MAX_PROGRAM_WORDS
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.image import configure
from ...spec.settings import FIXED_POINT_DETECTORS, Settings
from ..export import image_file, package
from ..export.names import check_name
from ..flags import add_settings_flags, settings_from
from ..output import Outputs
from ..terminal import say

_USUAL_RATE, _USUAL_CHANNELS = 4800, 3
_FASTEST_MHZ = 1e5
_PROGRAM_SIZES = [words for words in (512, 1024, 2048, 4096) if words <= MAX_PROGRAM_WORDS]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The settings are built in; NAME.json and NAME_image.h hold the writes that load them at run time."
    add = parser.add_argument
    add("core", choices=("compensator", *FIXED_POINT_DETECTORS), help="the whole compensator, or one detector")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for NAME.v and the files that go with it")
    add("--name", help="of the module and its files (default: ctsat_CORE)")
    add("--image-only", action="store_true", help="write only the settings, as JSON and C, for a core that you have")
    add("--from", dest="earlier", type=Path, metavar="FILE", help="start from the settings in an export's .json file")
    add("--channels", type=int, metavar="N", help=f"1 to {MAX_CHANNELS} (default: {_USUAL_CHANNELS})")
    add("--rate", type=float, metavar="HZ", help=f"samples per second (default: {_USUAL_RATE})")
    add("--clock", type=float, metavar="MHZ", help="refuse if the core could not keep up at this clock")
    add("--program-words", type=int, choices=_PROGRAM_SIZES, default=MAX_PROGRAM_WORDS, help="(default: %(default)s)")
    add_settings_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    kind, name = arguments.core, f"ctsat_{arguments.core}" if arguments.name is None else check_name(arguments.name)
    if kind != "compensator":
        if arguments.method not in (None, "auto", "none") or arguments.detector not in (None, kind):
            raise Refusal(f"the {kind} core holds that one detector and no method; export the compensator")
        arguments.method, arguments.detector = "none", kind
    if arguments.clock is not None and not 0 < arguments.clock < _FASTEST_MHZ:
        raise Refusal(f"--clock must be a positive number of megahertz, not {arguments.clock:g}")
    usual = Settings(_USUAL_RATE), _USUAL_CHANNELS
    settings, channels = image_file.read_settings(arguments.earlier) if arguments.earlier else usual
    image = configure(
        settings_from(arguments, settings), channels if arguments.channels is None else arguments.channels
    )
    image.check_fits((arguments.clock or _FASTEST_MHZ) * 1e6, arguments.program_words)

    if arguments.image_only:
        files = package.image_files(name, image)
    else:
        files = package.core_files(kind, name, image, arguments.program_words, arguments.clock)
    with Outputs(filter(None, [arguments.ct, arguments.earlier])) as outputs:
        for file_name, text in files.items():
            outputs.write_text(arguments.out / file_name, text)
    slowest = image_file.slowest_clock_mhz(image)
    say(f"wrote {', '.join(files)} in {arguments.out}; it needs a clock of {slowest:g} MHz or more")
    return 0
