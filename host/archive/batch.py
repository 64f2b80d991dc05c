"""Many records under one request: each is given a name that harms no other file, and run."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path

from ...spec.errors import Refusal
from ..output import Outputs, identity
from ..records.read import source_files
from .discover import is_result, output_names
from .job import Job, Outcome, Request
from .together import run_jobs


def guarding(records: Sequence[Path]) -> Outputs:
    """Outputs that may replace none of these records' files."""
    return Outputs(file for record in records for file in source_files(record))


def run_records(
    records: Sequence[Path], request: Request, jobs: int, scheduler: str | None
) -> Generator[Outcome, None, None]:
    """An outcome for each record, in any order."""
    if scheduler:  # its workers have working folders of their own
        records = [record.absolute() for record in records]
        request = replace(request, out=request.out.absolute(), ct=request.ct and request.ct.absolute())
    guard, ready = guarding(records), []
    for record, name in zip(records, output_names(records, request.out), strict=True):
        job = Job(record, name, request)
        try:
            _check_targets(job, guard)
            ready.append(job)
        except Refusal as refusal:
            yield Outcome(job, failure=str(refusal))
    yield from run_jobs(ready, jobs, scheduler)


def _check_targets(job: Job, guard: Outputs) -> None:
    beside_source = identity(job.request.out) == identity(source_files(job.source)[0].parent)
    for target in job.targets:
        guard.check(target)
        # What shares a recording's folder and stem is likely to belong to it.
        if beside_source and target == job.target(target.suffix) and target.exists() and not is_result(target):
            raise Refusal(f"{target}: it is no result, and would be overwritten; choose another folder with --out")
