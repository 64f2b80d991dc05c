"""`ctsat convert`: a recording from one format to another."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...spec.errors import Refusal
from ...spec.ethernet.sampled_values import PROFILES
from ..analysis.channels import choose_channels
from ..analysis.frequency import infer_frequency
from ..analysis.options import Options
from ..ct.quantities import parse_ratio
from ..flags import add_data_format_flag, add_reading_flags, bay_file_from, given, read_options_from
from ..output import Outputs
from ..records.capture.packets import SUFFIXES as CAPTURE_SUFFIXES
from ..records.read import RECORD_HELP, read_recording
from ..records.recording import Recording
from ..records.write import write_recording
from ..terminal import figure, say, warn

LONGEST_LEAD_IN = 600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", type=Path, metavar="RECORD", help=RECORD_HELP)
    add("out", type=Path, metavar="OUT", help="a .csv, .cfg (with its .dat), .cff, .pcap or .pcapng file to write")
    add("--channel", action="append", metavar="NAME_OR_NUMBER", help="only this analog channel; may be repeated")
    add("--status", action="store_true", help="in CSV, add the status channels after the analog ones")
    add("--units", action="store_true", help="in CSV, put units in the header, as in 'IA [kA]'")
    add("--frequency", type=float, metavar="HZ", help="the line frequency that COMTRADE states (default: inferred)")
    add_data_format_flag(parser)
    add_reading_flags(parser)
    add = parser.add_argument_group("sampled values, in a .pcap or .pcapng file").add_argument
    add("--bay", type=Path, metavar="FILE", help="a bay file: the sets, their ratios, and the streams' names")
    add("--phases", action="append", metavar="A,B,C[,N]", help="a stream's currents (default: each set that is found)")
    add("--ct-ratio", metavar="1200:5", help="the currents are secondary amperes of CTs with this ratio")
    add("--profile", choices=PROFILES, help="samples a second, and in a frame (default: 80 a cycle, one a frame)")
    add(
        "--lead-in",
        type=float,
        metavar="SECONDS",
        help="repeat the first cycle before the record, for a relay to settle",
    )


def run(arguments: argparse.Namespace) -> None:
    to_csv = arguments.out.suffix.lower() == ".csv"
    to_capture = arguments.out.suffix.lower() in CAPTURE_SUFFIXES
    if (to_csv or to_capture) and arguments.data_format:
        raise Refusal(f"--data-format is for COMTRADE output, and this is {'CSV' if to_csv else 'a capture'}")
    if to_capture:
        return _publish(arguments)
    if stray := given(arguments, ("bay", "phases", "ct_ratio", "profile", "lead_in")):
        raise Refusal(f"--{next(iter(stray)).replace('_', '-')} is for sampled values, in a .pcap or .pcapng file")
    stated = Options(frequency=arguments.frequency).frequency
    recording = read_recording(arguments.record, read_options_from(arguments))
    warnings = list(recording.warnings)
    if arguments.channel:
        chosen = choose_channels(recording, arguments.channel)
        recording = replace(recording, channels=tuple(recording.channels[index] for index in chosen))
    if to_csv and not arguments.status:
        recording = replace(recording, status=())
    if not to_csv and (stated or not recording.frequency):
        frequency, doubts = infer_frequency(recording, stated)
        recording, warnings = replace(recording, frequency=frequency.value), warnings + doubts
    warnings += _losses(recording, to_csv)
    write_recording(arguments.out, recording, data_format=arguments.data_format, units=arguments.units)
    warn(recording.label, warnings)


def _publish(arguments: argparse.Namespace) -> None:
    from ..publish.streams import publish_recording

    if not 0 <= (arguments.lead_in or 0) <= LONGEST_LEAD_IN:
        raise Refusal(f"--lead-in must be from 0 to {LONGEST_LEAD_IN} seconds, not {arguments.lead_in:g}")
    bay = bay_file_from(arguments)
    options = Options(frequency=arguments.frequency, phases=arguments.phases, bay=bay)
    recording = read_recording(arguments.record, read_options_from(arguments))
    with Outputs([*recording.files, *(bay.files if bay else ())]) as outputs:
        published = publish_recording(
            arguments.out,
            recording,
            outputs,
            arguments.channel or (),
            options,
            ratio=parse_ratio(arguments.ct_ratio) if arguments.ct_ratio else None,
            profile=arguments.profile,
            lead_in=arguments.lead_in or 0,
        )
    say("\n".join(published.streams))
    warn(recording.label, [*recording.warnings, *published.warnings])


def _losses(recording: Recording, to_csv: bool) -> Iterator[str]:
    if recording.pauses:
        yield "the new file does not show the jumps in time, so analyse the original"
    if to_csv and (skew := max((abs(channel.skew) for channel in recording.channels), default=0)):
        yield f"CSV has one time for each row, so the channels' skew of up to {figure(skew)} µs is lost"
