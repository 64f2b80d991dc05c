"""`ctsat export`: a core as Verilog with AXI ports."""

import argparse
import math
from pathlib import Path

from ...firmware.isa import MAX_PROGRAM_WORDS
from ...spec.errors import Refusal
from ...spec.formats import MAX_CHANNELS
from ...spec.image import configure
from ...spec.settings import FIXED_POINT_DETECTORS, Settings
from ..flags import add_settings_flags, settings_from
from ..output import Outputs
from ..terminal import say

_USUAL_RATE = 4800
_FASTEST_MHZ = 1e5
_PROGRAM_SIZES = [words for words in (512, 1024, 2048, 4096) if words <= MAX_PROGRAM_WORDS]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The settings are built in; the .json file holds the bus writes that load them at run time."
    add = parser.add_argument
    add("core", choices=("compensator", *FIXED_POINT_DETECTORS), help="the whole compensator, or one detector")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for ctsat_CORE.v, .json and .md")
    add("--channels", type=int, default=3, metavar="N", help=f"1 to {MAX_CHANNELS} (default: %(default)s)")
    add("--rate", type=float, default=_USUAL_RATE, metavar="HZ", help="samples per second (default: %(default)s)")
    add("--clock", type=float, metavar="MHZ", help="refuse if the core could not keep up at this clock")
    add("--program-words", type=int, choices=_PROGRAM_SIZES, default=MAX_PROGRAM_WORDS, help="(default: %(default)s)")
    add_settings_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...hdl.bus.export import export

    if arguments.core != "compensator":
        if arguments.method not in (None, "auto", "none") or arguments.detector not in (None, arguments.core):
            raise Refusal(f"the {arguments.core} core holds that one detector and no method; export the compensator")
        arguments.method, arguments.detector = "none", arguments.core
    if arguments.clock is not None and not 0 < arguments.clock < _FASTEST_MHZ:
        raise Refusal(f"--clock must be a positive number of megahertz, not {arguments.clock:g}")
    image = configure(settings_from(arguments, Settings(_USUAL_RATE)), arguments.channels)
    image.check_fits((arguments.clock or _FASTEST_MHZ) * 1e6, arguments.program_words)

    files = export(arguments.core, image, arguments.program_words)
    with Outputs([arguments.ct] if arguments.ct else []) as outputs:
        for name, text in files.items():
            outputs.write_text(arguments.out / name, text)
    slowest = math.ceil(image.cycles_per_frame * image.settings.rate / 1e5) / 10  # up to a tenth of a megahertz
    say(f"wrote {', '.join(files)} in {arguments.out}; it needs a clock of {slowest:g} MHz or more")
    return 0
