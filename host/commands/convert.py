"""`ctsat convert`: a recording from one format to another."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...spec.errors import Refusal
from ..analysis.channels import choose_channels
from ..analysis.frequency import infer_frequency
from ..analysis.options import Options
from ..flags import add_data_format_flag, add_reading_flags, read_options_from
from ..records.read import read_recording
from ..records.recording import Recording
from ..records.write import write_recording
from ..terminal import figure, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", type=Path, metavar="RECORD", help="a .cfg, .dat, .cff or .csv file")
    add("out", type=Path, metavar="OUT", help="a .csv, .cfg (with its .dat) or .cff file to write")
    add("--channel", action="append", metavar="NAME_OR_NUMBER", help="only this analog channel; may be repeated")
    add("--status", action="store_true", help="in CSV, add the status channels after the analog ones")
    add("--units", action="store_true", help="in CSV, put units in the header, as in 'IA [kA]'")
    add("--frequency", type=float, metavar="HZ", help="the line frequency that COMTRADE states (default: inferred)")
    add_data_format_flag(parser)
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    to_csv = arguments.out.suffix.lower() == ".csv"
    if to_csv and arguments.data_format:
        raise Refusal("--data-format is for COMTRADE output, and this is CSV")
    given = Options(frequency=arguments.frequency).frequency
    recording = read_recording(arguments.record, read_options_from(arguments))
    warnings = list(recording.warnings)
    if arguments.channel:
        chosen = choose_channels(recording, arguments.channel)
        recording = replace(recording, channels=tuple(recording.channels[index] for index in chosen))
    if to_csv and not arguments.status:
        recording = replace(recording, status=())
    if not to_csv and (given or not recording.frequency):
        frequency, doubts = infer_frequency(recording, given)
        recording, warnings = replace(recording, frequency=frequency.value), warnings + doubts
    warnings += _losses(recording, to_csv)
    write_recording(arguments.out, recording, data_format=arguments.data_format, units=arguments.units)
    warn(recording.label, warnings)


def _losses(recording: Recording, to_csv: bool) -> Iterator[str]:
    if recording.pauses:
        yield "the new file does not show the jumps in time, so analyse the original"
    if to_csv and (skew := max((abs(channel.skew) for channel in recording.channels), default=0)):
        yield f"CSV has one time for each row, so the channels' skew of up to {figure(skew)} µs is lost"
