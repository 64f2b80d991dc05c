"""One record from file to outputs: the unit of work, here or on another machine."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ...spec.errors import Refusal
from ..analysis.analyse import RowSink, analyse
from ..analysis.channels import choose_channels
from ..analysis.options import Options
from ..analysis.ratio import with_ratio
from ..analysis.result import Analysis
from ..ct.file import CtFile, read_ct_for
from ..output import Outputs
from ..records.limits import checked_size
from ..records.read import read_recording, source_files
from ..records.recording import ReadOptions
from ..records.write import write_recording
from ..results import document
from ..results.document import Document
from ..results.rows import as_recording, write_csv_rows

_SUFFIXES = {"csv": (".csv",), "comtrade": (".cfg", ".dat")}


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
        wanted = (*_SUFFIXES[request.format], request.report, request.plot, request.vcd, ".json")
        return [self.target(each) for each in wanted if each]


@dataclass(frozen=True)
class Outcome:
    job: Job
    document: Document | None = None
    failure: str | None = None
    skipped: bool = False


def attempt(job: Job) -> Outcome:
    """Never raises, so that one bad file does not stop the rest."""
    try:
        return perform(job)
    except Refusal as refusal:
        cause = str(refusal)
    except OSError as error:
        cause = f"{error.filename or job.source}: {error.strerror or error}"
    except MemoryError:
        cause = "there is not enough memory for it"
    except Exception as error:
        cause = f"a fault in ctsat itself, please report it: {error!r}"
    named = cause.startswith(str(job.source.with_suffix("")))
    return Outcome(job, failure=cause if named else f"{job.source}: {cause}")


def perform(job: Job) -> Outcome:
    request, sources = job.request, source_files(job.source)
    for source in sources:
        checked_size(source)
    ct_file = read_ct_for(job.source, request.ct) if request.ct else None
    fingerprint = _fingerprint(job, sources, ct_file)
    earlier = document.load(job.target(".json"))
    if request.resume and earlier and earlier.get("fingerprint") == fingerprint and _still_there(job, earlier):
        return Outcome(job, earlier, skipped=True)

    recording = read_recording(job.source, request.reading)
    with Outputs([*recording.files, *(ct_file.files if ct_file else ())]) as outputs:
        for target in job.targets:
            outputs.check(target)
        options = request.options
        if ct_file:
            options, recording = replace(options, ct=ct_file.ct), with_ratio(recording, ct_file.ratio)
        choose_channels(recording, request.channels)  # refuse before the output folder is made
        with _csv_sink(job, outputs) as sink:
            analysis = analyse(recording, request.channels, options, sink, lean=not (request.report or request.plot))
        described = document.describe(analysis)
        _write_extras(job, analysis, described, outputs)
        written = {target.name: size for target, size in outputs.sizes().items()}
        described["outputs"] = _left_over(job, earlier) | written
        described["fingerprint"] = fingerprint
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
        write_recording(job.target(".cfg"), as_recording(analysis), outputs, data_format=request.data_format)
    if request.report:
        from ..results.report import report_page

        outputs.write_text(job.target(request.report), report_page(analysis, described))
    if request.plot:
        from ..results.plot import draw

        draw(analysis, outputs.path(job.target(request.plot)))
    if request.vcd:
        from ..results.waveform import dump_waveforms

        described["vcd"] = dump_waveforms(analysis, outputs.path(job.target(request.vcd)), request.vcd_at)


def _fingerprint(job: Job, sources: tuple[Path, ...], ct_file: CtFile | None) -> str:
    """Changes with the input's bytes and with anything asked that changes the outputs."""
    request = job.request
    asked = replace(request, out=Path(), ct=None, resume=False, options=replace(request.options, engine="golden"))
    digest = hashlib.sha256(
        ascii((document.product_version(), asked, ct_file and (ct_file.ct, ct_file.ratio))).encode()
    )
    for source in sources:
        with source.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _left_over(job: Job, earlier: Document | None) -> dict[str, int]:
    """What earlier runs wrote, perhaps in another format. Unlisted, it would pass for the user's own."""
    sizes = earlier["outputs"] if earlier else {}
    return {name: size for name, size in sizes.items() if _has_size(job.request.out / name, size)}


def _has_size(file: Path, size: int | None) -> bool:
    return file.is_file() and file.stat().st_size == size


def _still_there(job: Job, earlier: Document) -> bool:
    described = job.targets[:-1]  # all but the JSON file itself
    return all(_has_size(file, earlier["outputs"].get(file.name)) for file in described)
