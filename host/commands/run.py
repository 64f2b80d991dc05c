"""`ctsat run`: recordings in; compensated currents, flags and phasors out."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from ...spec.errors import Refusal
from ..analysis.options import ENGINES, Options
from ..archive.batch import guarding, run_records
from ..archive.discover import SUMMARY_NAME, survey
from ..archive.job import SUFFIXES, Outcome, Request
from ..archive.workers import usable_cores
from ..flags import (
    add_data_format_flag,
    add_reading_flags,
    add_settings_flags,
    files_named,
    options_from,
    read_options_from,
)
from ..output import Outputs, check_writable
from ..records.read import RECORD_HELP
from ..results import tables
from ..terminal import counted, say, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("records", nargs="+", type=Path, metavar="RECORD", help=f"{RECORD_HELP}, or a folder of them")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add(
        "--channel",
        action="append",
        default=[],
        metavar="NAME_OR_NUMBER",
        help="numbered from 1 among the analog channels; repeat it for several (default: every current)",
    )
    add("--engine", choices=ENGINES, default="golden", help="the bit-exact model, or the simulated gateware itself")
    add_settings_flags(parser, inferred=True, bay=True)
    add_reading_flags(parser)

    outputs = parser.add_argument_group("outputs")
    add = outputs.add_argument
    add("--format", choices=tuple(SUFFIXES), default="csv", help="of the samples written (default: csv)")
    add_data_format_flag(outputs)
    add("--report", nargs="?", const="html", metavar="FILE", help="an offline HTML page with zoomable plots")
    add("--plot", nargs="?", const="png", metavar="png|svg|FILE", help="a picture of the currents")
    add("--vcd", nargs="?", const="vcd", metavar="FILE", help="the gateware's waveforms around the first saturation")
    add("--vcd-at", type=float, metavar="SECONDS", help="dump the waveforms around this time instead")

    add = parser.add_argument_group("archives").add_argument
    add("--jobs", type=int, metavar="N", help="records at once (default: one a processor if a folder is named, or 1)")
    add("--resume", action="store_true", help="skip records whose results are there, from the same file and options")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster whose workers see the same folders")


def run(arguments: argparse.Namespace) -> int:
    found = survey(arguments.records, arguments.out)
    records = found.records
    folder_named = any(path.is_dir() for path in arguments.records)
    archive = folder_named or len(records) > 1
    request, summary = _request(arguments, archive), arguments.out / f"{SUMMARY_NAME}.csv"
    if archive:
        check_writable([summary, summary.with_suffix(".html")])
    jobs = arguments.jobs or (usable_cores() if folder_named else 1)
    with closing(run_records(records, request, jobs, arguments.scheduler)) as finished:
        shown = _with_progress(finished, len(records)) if archive else finished
        outcomes = sorted(shown, key=lambda outcome: outcome.job.name)
    for outcome in outcomes:
        _warn(outcome)
    if found.note:
        say(f"ctsat: warning: {found.note}", sys.stderr)
    return _report_archive(outcomes, summary, guarding(records)) if archive else _report_record(outcomes[0])


def _request(arguments: argparse.Namespace, archive: bool) -> Request:
    """Whatever would fail for every record is refused here, once."""
    if arguments.jobs is not None and arguments.jobs < 1:
        raise Refusal(f"--jobs must be 1 or more, not {arguments.jobs}")
    if arguments.out.exists() and not arguments.out.is_dir():
        raise Refusal(f"{arguments.out}: --out must name a folder, and this is a file")
    options = options_from(arguments, Options(engine=arguments.engine))
    cts = [arguments.ct, *(value for flag, _, value in arguments.per_channel if flag == "ct")]
    if options.method == "snlls" and not any(cts) and not options.bay:
        raise Refusal("the snlls method needs a CT file (--ct); `ctsat ct` makes one")
    if arguments.data_format and arguments.format != "comtrade":
        raise Refusal("--data-format goes with --format comtrade")
    vcd = arguments.vcd or ("vcd" if arguments.vcd_at is not None else None)
    return Request(
        arguments.out,
        options,
        read_options_from(arguments),
        tuple(arguments.channel),
        arguments.ct,
        arguments.format,
        arguments.data_format,
        report=_extra("--report", arguments.report, ("html", "htm"), archive),
        plot=_extra("--plot", arguments.plot, ("png", "svg"), archive),
        vcd=_extra("--vcd", vcd, ("vcd",), archive),
        vcd_at=arguments.vcd_at,
        resume=arguments.resume,
        inputs=tuple(file.absolute() for file in files_named(arguments)),
    )


def _extra(flag: str, value: str | None, kinds: tuple[str, ...], archive: bool) -> str | None:
    """A bare suffix, or the whole path of the file that the flag names."""
    if value is None or value.lower() in kinds:
        return value and "." + value.lower()
    if Path(value).suffix.lower()[1:] not in kinds:
        raise Refusal(f"{flag} takes nothing, or a file name that ends in .{' or .'.join(kinds)}, not {value!r}")
    if archive:
        raise Refusal(f"{flag} cannot put several records into {value}; leave the name out to have a file for each")
    return str(Path(value).absolute())


def _with_progress(outcomes: Iterable[Outcome], total: int) -> Iterable[Outcome]:
    if not sys.stderr.isatty():
        return outcomes
    from tqdm import tqdm

    return tqdm(outcomes, total=total, unit="record", leave=False)


def _warn(outcome: Outcome) -> None:
    job = outcome.job
    if outcome.document and not outcome.skipped:
        warn(job.source, outcome.document["warnings"])
        if job.name != job.source.stem:
            warn(job.source, [f"another record has its stem, so its results are named {job.name}"])


def _report_record(outcome: Outcome) -> int:
    if outcome.document is None:
        raise Refusal(outcome.failure or outcome.nothing_to_analyse)
    say(f"{outcome.job.source.name}: {tables.record_table(outcome.document)}")
    say(f"\n{'already done:' if outcome.skipped else 'wrote'} {', '.join(map(str, outcome.job.targets))}")
    return 0


def _report_archive(outcomes: list[Outcome], summary: Path, outputs: Outputs) -> int:
    documents = {outcome.job.name: outcome.document for outcome in outcomes if outcome.document}
    failures = {outcome.job.name: outcome.failure for outcome in outcomes if outcome.failure}
    for failure in dict.fromkeys(failures.values()):
        say(f"ctsat: {failure}", sys.stderr)
    empty = {outcome.job.name: why for outcome in outcomes if (why := outcome.nothing_to_analyse)}
    for why in empty.values():
        say(f"ctsat: skipped {why}", sys.stderr)
    if documents:
        from ..results.overview import archive_page

        page = summary.with_suffix(".html")
        with outputs:
            outputs.write_bytes(summary, tables.archive_csv(documents, failures | empty))
            outputs.write_text(page, archive_page(documents, failures | empty))
        skipped = sum(outcome.skipped for outcome in outcomes)
        say(tables.archive_table(documents))
        say(
            f"{counted(len(outcomes), 'record')}: {len(documents) - skipped:,} run, {skipped:,} skipped as done, "
            f"{f'{len(empty):,} with nothing to analyse, ' * bool(empty)}{len(failures):,} failed; "
            f"every channel is in {summary} and {page}"
        )
    elif not failures:
        raise Refusal("no record holds anything to analyse")
    return 2 if failures else 0
