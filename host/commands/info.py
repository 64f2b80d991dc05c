"""`ctsat info`: what a recording holds, and what `ctsat run` would infer from it."""

import argparse
import json
import sys
from pathlib import Path

from ...spec.errors import Refusal
from ..bay.draft import draft_text
from ..flags import add_reading_flags, read_options_from
from ..output import Outputs
from ..records.read import RECORD_HELP, read_recording
from ..results.document import Document
from ..results.inventory import describe_recording
from ..results.tables import set_line, setting
from ..terminal import counted, figure, say, table, warn

MOST_RATES, MOST_STATUS = 12, 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", type=Path, metavar="RECORD", help=RECORD_HELP)
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each record")
    parser.add_argument("--draft-bay", type=Path, metavar="FILE", help="write a first bay file for the record")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    options, status = read_options_from(arguments), 0
    draft = arguments.draft_bay
    if draft and len(arguments.records) > 1:
        raise Refusal("--draft-bay takes one record")
    if draft and draft.exists():
        raise Refusal(f"{draft}: it exists, and a draft never replaces a file; choose another name")
    for place, path in enumerate(arguments.records):
        try:
            recording = read_recording(path, options)
            facts = describe_recording(recording)
        except Refusal as refusal:
            say(f"ctsat: {refusal}", sys.stderr)
            status = 2
            continue
        say(json.dumps(facts) if arguments.json else "\n" * (place > 0) + _text(facts))
        warn(path, facts["warnings"])
        if draft:
            with Outputs() as outputs:
                outputs.write_text(draft, draft_text(recording, facts))
            say(f"wrote {draft}", sys.stderr)
    return status


def _text(facts: Document) -> str:
    lines = [
        ["file", facts["source"]],
        ["format", f"{facts['file_format']}, text in {facts['encoding']}"],
        *([name, facts[name]] for name in ("station", "device", "start", "trigger") if facts[name]),
        ["length", f"{counted(facts['samples'], 'sample')} over {figure(facts['duration'], 6)} s"],
        ["frequency", setting(facts["frequency"], "Hz")],
        *(["rate", _rate(each, facts["frequency"]["value"])] for each in facts["rates"][:MOST_RATES]),
    ]
    if len(facts["rates"]) > MOST_RATES:
        lines.append(["rate", f"and {len(facts['rates']) - MOST_RATES} more"])
    if facts["status"]:
        changing = [each["name"] for each in facts["status"] if each["changes"]]
        listed = ", ".join(changing[:MOST_STATUS]) + ", ..." * (len(changing) > MOST_STATUS)
        lines.append(["status", f"{counted(len(facts['status']), 'channel')}; changing: {listed or 'none'}"])
    if any(skews := [each["skew"] for each in facts["channels"]]):
        lines.append(["skew", f"{figure(min(skews))} to {figure(max(skews))} µs, allowed for in phasor angles"])
    header = ["", "channel", "unit", "ratio", "side", "peak", "missing", "rated", "full scale", "clipped at"]
    channels = table([header, *map(_channel_row, facts["channels"])], "><<<<>><<<")
    notes = [
        *map(set_line, facts["sets"]),
        *(f"{each['name']} passes through: {why}" for each in facts["channels"] if (why := each["passed_through"])),
        "`ctsat run` takes the channels with a rating, unless told others.",
    ]
    return "\n\n".join([table(lines, "<<"), channels, "\n".join(notes)])


def _rate(stretch: Document, frequency: float) -> str:
    factor, rate = stretch["decimation"], stretch["rate"]
    fate = ""
    if factor != 1:
        fate = ", too slow to analyse" if factor is None else f", analysed at {figure(rate / factor, 6)}"
    return (
        f"{figure(rate, 6)} samples/s ({figure(rate / frequency, 3)} a cycle) "
        f"for {counted(stretch['stop'] - stretch['start'], 'sample')} from {figure(stretch['from'], 6)} s{fate}"
    )


def _channel_row(channel: Document) -> list[str]:
    rated = channel["primary"] and channel["secondary"]
    return [
        str(channel["number"]),
        channel["name"],
        channel["unit"],
        f"{channel['primary']:g}:{channel['secondary']:g}" if rated else "",
        channel["side"] or "",
        figure(channel["peak"]),
        str(channel["missing"] or ""),
        *(
            setting(channel[name], "A") if channel[name] else ""
            for name in ("rated_current", "full_scale", "clip_level")
        ),
    ]
