"""One record from file to outputs: the unit of work, here or on another machine."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ...spec.errors import Refusal
from ..analysis.analyse import RowSink, run_prepared
from ..analysis.channels import NothingToAnalyse
from ..analysis.options import Options
from ..analysis.prepare import Prepared, prepare
from ..analysis.ratio import with_ratio
from ..analysis.replay import Engine, delay_samples
from ..analysis.result import Analysis
from ..ct.file import CtFile, read_ct_for
from ..output import Outputs
from ..records.comtrade.write import write_comtrade
from ..records.read import read_recording, source_digest
from ..records.recording import ReadOptions
from ..results import document
from ..results.document import Document
from ..results.rows import as_recording, write_csv_rows

SUFFIXES = {"csv": (".csv",), "comtrade": (".cfg", ".dat"), "pcap": (".pcap",), "pcapng": (".pcapng",)}


@dataclass(frozen=True)
class Request:
    """What is asked of every record. A bare suffix in `report`, `plot` or `vcd` follows the record's name."""

    out: Path
    options: Options = field(default_factory=Options)
    reading: ReadOptions = field(default_factory=ReadOptions)
    channels: tuple[str, ...] = ()
    ct: Path | None = None
    format: str = "csv"
    data_format: str | None = None
    report: str | None = None
    plot: str | None = None
    vcd: str | None = None
    vcd_at: float | None = None
    resume: bool = False
    inputs: tuple[Path, ...] = ()  # the bay and CT files that the options were read from


@dataclass(frozen=True)
class Job:
    source: Path
    name: str  # of its outputs, without a suffix
    request: Request

    def target(self, suffix_or_path: str) -> Path:
        bare = suffix_or_path.startswith(".") and suffix_or_path[1:].isalpha()
        return self.request.out / (self.name + suffix_or_path) if bare else Path(suffix_or_path)

    @property
    def targets(self) -> list[Path]:
        request = self.request
        wanted = (*SUFFIXES[request.format], request.report, request.plot, request.vcd, ".json")
        return [self.target(each) for each in wanted if each]


@dataclass(frozen=True)
class Outcome:
    job: Job
    document: Document | None = None
    failure: str | None = None
    skipped: bool = False  # it was done already
    nothing_to_analyse: str | None = None  # why


@dataclass(frozen=True)
class Opened:
    """A job whose record is read, and ready for the compensator."""

    job: Job
    prepared: Prepared
    inputs: tuple[Path, ...]
    fingerprint: str
    earlier: Document | None


def begin(job: Job) -> Opened | Outcome:
    """An outcome, if there is no more to do. Never raises."""
    try:
        return _open(job)
    except Exception as error:
        return _failed(job, error)


def finish(opened: Opened, engine: Engine) -> Outcome:
    """Never raises."""
    try:
        return _run(opened, engine)
    except Exception as error:
        return _failed(opened.job, error)


def _failed(job: Job, error: Exception) -> Outcome:
    if isinstance(error, NothingToAnalyse):
        return Outcome(job, nothing_to_analyse=str(error))
    if isinstance(error, Refusal):
        cause = str(error)
    elif isinstance(error, OSError):
        cause = f"{error.filename or job.source}: {error.strerror or error}"
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory for it"
    else:
        cause = f"a fault in ctsat itself, please report it: {error!r}"
    named = cause.startswith(str(job.source.with_suffix("")))
    return Outcome(job, failure=cause if named else f"{job.source}: {cause}")


def _open(job: Job) -> Opened | Outcome:
    request, digest = job.request, source_digest(job.source)
    ct_file = read_ct_for(job.source, request.ct) if request.ct else None
    fingerprint = _fingerprint(job, digest, ct_file)
    earlier = document.load(job.target(".json"))
    if request.resume and earlier and earlier.get("fingerprint") == fingerprint and _still_there(job, earlier):
        return Outcome(job, earlier, skipped=True)

    recording, options = read_recording(job.source, request.reading), request.options
    inputs = (*recording.files, *request.inputs, *(ct_file.files if ct_file else ()))
    guard = Outputs(inputs)
    for target in job.targets:
        guard.check(target)
    if ct_file:
        options, recording = replace(options, ct=ct_file.ct), with_ratio(recording, ct_file.ratio)
    prepared = prepare(recording, request.channels, options)
    for group in prepared.groups_run:  # so that settings which are refused stop no other record of a batch
        delay_samples(group)
    return Opened(job, prepared, inputs, fingerprint, earlier)


def _run(opened: Opened, engine: Engine) -> Outcome:
    job, request = opened.job, opened.job.request
    with Outputs(opened.inputs) as outputs:
        with _csv_sink(job, outputs) as sink:
            analysis = run_prepared(opened.prepared, sink, not (request.report or request.plot), engine)
        described = document.describe(analysis)
        _write_extras(job, analysis, described, outputs)
        written = {target.name: size for target, size in outputs.sizes().items()}
        described["outputs"] = _left_over(job, opened.earlier) | written
        described["fingerprint"] = opened.fingerprint
        document.save(outputs.path(job.target(".json")), described)  # last: it says that the rest is done
    return Outcome(job, described)


@contextmanager
def _csv_sink(job: Job, outputs: Outputs) -> Iterator[RowSink | None]:
    if job.request.format != "csv":
        yield None
        return
    with outputs.path(job.target(".csv")).open("wb") as file:
        yield partial(write_csv_rows, file)


def _write_extras(job: Job, analysis: Analysis, described: Document, outputs: Outputs) -> None:
    request = job.request
    if request.format == "comtrade":
        piece = partial(as_recording, analysis)
        write_comtrade(job.target(".cfg"), analysis.recording, outputs, request.data_format, piece)
    elif request.format != "csv":
        from ..publish.streams import publish_analysis

        described["warnings"] += publish_analysis(job.target(f".{request.format}"), analysis, outputs).warnings
    if request.report:
        from ..results.report import report_page

        outputs.write_text(job.target(request.report), report_page(analysis, described))
    if request.plot:
        from ..results.plot import draw

        draw(analysis, outputs.path(job.target(request.plot)))
    if request.vcd:
        from ..results.waveform import dump_waveforms

        described["vcd"] = dump_waveforms(analysis, outputs.path(job.target(request.vcd)), request.vcd_at)


def _fingerprint(job: Job, digest: bytes, ct_file: CtFile | None) -> str:
    """Changes with the input's bytes and with anything asked that changes the outputs."""
    options = replace(job.request.options, engine="golden")
    asked = replace(job.request, out=Path(), ct=None, resume=False, inputs=(), options=options)
    settings = ascii((document.product_version(), asked, ct_file and (ct_file.ct, ct_file.ratio)))
    return hashlib.sha256(settings.encode() + digest).hexdigest()


def _left_over(job: Job, earlier: Document | None) -> dict[str, int]:
    """What earlier runs wrote, perhaps in another format. Unlisted, it would pass for the user's own."""
    sizes = earlier["outputs"] if earlier else {}
    return {name: size for name, size in sizes.items() if _has_size(job.request.out / name, size)}


def _has_size(file: Path, size: int | None) -> bool:
    return file.is_file() and file.stat().st_size == size


def _still_there(job: Job, earlier: Document) -> bool:
    described = job.targets[:-1]  # all but the JSON file itself
    return all(_has_size(file, earlier["outputs"].get(file.name)) for file in described)
