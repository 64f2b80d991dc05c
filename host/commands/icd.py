"""`ctsat icd`: the file that describes a merging unit or republisher to a relay's configuration tool."""

import argparse
from pathlib import Path

from ...spec.errors import Refusal
from ...spec.ethernet.frames import mac_text
from ...spec.ethernet.plan import plan
from ...spec.settings import Settings
from ..bay.ethernet import ethernet_of
from ..bay.read import read_bay
from ..bay.wiring import wired
from ..output import Outputs
from ..scl import icd
from ..terminal import say, table

_USUAL_RATE = 4800  # as a board has it


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bay", type=Path, metavar="BAY", help="a bay file with an [ethernet] table")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="such as bay.icd")


def run(arguments: argparse.Namespace) -> int:
    file = read_bay(arguments.bay)
    bay = wired(file, Settings(_USUAL_RATE))
    if (ethernet := ethernet_of(file, bay)) is None:
        raise Refusal(f"{arguments.bay}: it has no [ethernet] table, so it describes no merging unit")
    planned = plan(ethernet, bay)
    with Outputs(file.files) as outputs:
        outputs.write_bytes(arguments.out, icd(planned))

    sent = [(f"set {each.set}", each.sv_id, each.header, each.revision) for each in planned.streams]
    if planned.goose:
        sent.append(("GOOSE", planned.goose.go_id, planned.goose.header, planned.goose.revision))
    rows = [[what, name, mac_text(to.destination), f"{to.appid:#06x}", str(rev)] for what, name, to, rev in sent]
    say(table([["", "ID", "Destination", "APPID", "confRev"], *rows], "<<<<>"))
    say(f"wrote {arguments.out}")
    return 0
