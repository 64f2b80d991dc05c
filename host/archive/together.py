"""Short records in batches, since the model runs many channels in little more than the time of one."""

from collections.abc import Generator, Sequence
from contextlib import suppress

from ..analysis.engines import MOST_BLOCKS_AHEAD, engine_for
from ..analysis.resample import BLOCK
from ..records.read import source_files
from .job import Job, Opened, Outcome, begin, finish
from .workers import map_unordered

MOST_RECORDS = 16
MOST_VALUES = 1 << 21  # of the records that are held at once
_SHORT_BYTES = 4 << 20


def run_jobs(jobs: Sequence[Job], workers: int, scheduler: str | None) -> Generator[Outcome, None, None]:
    """An outcome for each job, in any order."""
    again: list[Sequence[Job]] = []

    def lost(batch: Sequence[Job], cause: str) -> list[Outcome]:
        if len(batch) == 1:
            return [Outcome(batch[0], failure=f"{batch[0].source}: {cause}")]
        again.extend([job] for job in batch)  # one at a time, to find which was the cause
        return []

    for batches in (_batches(jobs, workers), again):
        for outcomes in (
            map_unordered(attempt_all, batches, jobs=workers, scheduler=scheduler, lost=lost) if batches else ()
        ):
            yield from outcomes


def _batches(jobs: Sequence[Job], workers: int) -> list[Sequence[Job]]:
    short: list[Job] = []
    long: list[Sequence[Job]] = []
    for job in jobs:
        if _is_short(job):
            short.append(job)
        else:
            long.append([job])
    size = max(min(MOST_RECORDS, len(short) // workers), 1)
    return [*long, *(short[start : start + size] for start in range(0, len(short), size))]


def _is_short(job: Job) -> bool:
    with suppress(OSError):
        size = sum(file.stat().st_size for file in source_files(job.source))
        return job.request.options.engine == "golden" and size < _SHORT_BYTES
    return False


def attempt_all(jobs: Sequence[Job]) -> list[Outcome]:
    """Never raises, so that one bad file does not stop the rest."""
    outcomes: list[Outcome] = []
    held: list[Opened] = []
    for job in jobs:
        opened = begin(job)
        if isinstance(opened, Outcome):
            outcomes.append(opened)
        elif len(opened.prepared.recording.time) > MOST_BLOCKS_AHEAD * BLOCK:
            outcomes += _finish_all([opened])
        else:
            held.append(opened)
        if (
            sum(len(each.prepared.recording.time) * len(each.prepared.recording.channels) for each in held)
            > MOST_VALUES
        ):
            outcomes, held = outcomes + _finish_all(held), []
    return outcomes + _finish_all(held)


def _finish_all(held: Sequence[Opened]) -> list[Outcome]:
    if not held:
        return []
    engine = engine_for(held[0].prepared.options.engine, (group for each in held for group in each.prepared.groups_run))
    return [finish(each, engine) for each in held]
