"""One function over many items: in this process, in worker processes, or on a Dask cluster."""

import multiprocessing
import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from ...spec.errors import Refusal
from ..signals import ignoring_ctrl_c, kills_as_ctrl_c

Item = TypeVar("Item")
Result = TypeVar("Result")
CONNECT_SECONDS = 10
WORKER_SECONDS = 10  # for its first worker to join
REJOIN_SECONDS = 60  # for a cluster that loses its last worker to start another
_POLL_SECONDS = 0.1


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_unordered(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    lost: Callable[[Item, str], Result],
) -> Generator[Result, None, None]:
    """Results as they come. If an item's worker dies, `lost(item, cause)` stands in for its result."""
    if scheduler:
        yield from _on_cluster(function, items, scheduler, lost)
    elif min(jobs, len(items)) > 1:
        yield from _in_processes(function, items, jobs, lost)
    else:
        yield from map(function, items)


class _Worker:
    """A process that takes one item at a time. The standard pools cannot say which item killed a worker."""

    def __init__(self, function: Callable[[Any], object]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, its_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, its_end))
        with ignoring_ctrl_c(), its_end:  # Ctrl-C is for us to pass on
            self.process.start()

    def stop(self) -> None:
        self.pipe.close()
        self.process.terminate()


def _serve(function: Callable[[Any], object], pipe: Connection) -> None:
    with suppress(EOFError, ConnectionError, KeyboardInterrupt), kills_as_ctrl_c():
        while True:
            pipe.send(function(pipe.recv()))


def _in_processes(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int, lost: Callable[[Item, str], Result]
) -> Generator[Result, None, None]:
    waiting = list(reversed(items))
    workers: list[_Worker] = []
    busy: dict[_Worker, Item] = {}
    try:
        while waiting or busy:
            while waiting and len(workers) < min(jobs, len(items)):
                workers.append(_Worker(function))
            for worker in workers:
                if waiting and worker not in busy:
                    busy[worker] = waiting.pop()
                    with suppress(ConnectionError):  # a dead worker is found out below
                        worker.pipe.send(busy[worker])
            ready = wait([worker.pipe for worker in busy])
            worker = next(worker for worker in busy if worker.pipe in ready)
            item = busy.pop(worker)
            try:
                result = worker.pipe.recv()
            except (EOFError, ConnectionError):
                workers.remove(worker)
                worker.stop()
                result = lost(item, "its worker was killed, perhaps for want of memory")
            yield result
    finally:
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.process.join()  # each first removes what it had half written


def _on_cluster(
    function: Callable[[Item], Result], items: Sequence[Item], scheduler: str, lost: Callable[[Item, str], Result]
) -> Generator[Result, None, None]:
    try:
        import distributed
    except ImportError:
        raise Refusal("--scheduler needs Dask; install ctsat with its extra, as in: pip install '.[cluster]'") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise Refusal(f"{scheduler}: no Dask scheduler answers there: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise Refusal(f"{scheduler}: the Dask scheduler has no workers; start some with `dask worker`") from None
        futures = {client.submit(_Call(function, item), pure=False): item for item in items}
        finished = distributed.as_completed(futures, loop=client.loop)
        idle_since = time.monotonic()
        while futures:
            if not finished.has_ready():
                time.sleep(_POLL_SECONDS)
                if client.nthreads():
                    idle_since = time.monotonic()
                elif time.monotonic() - idle_since > REJOIN_SECONDS:
                    yield from (lost(item, "the Dask scheduler has no workers left") for item in futures.values())
                    return
                continue
            future = next(finished)
            item = futures.pop(future)
            try:
                result = future.result()
            except Exception as error:
                result = lost(item, f"the cluster could not run it: {error!r}")
            yield result


class _Call:
    """Bound into its call, an item is opaque to Dask, which would otherwise rebuild any dataclass in it."""

    def __init__(self, function: Callable[[Item], object], item: Item) -> None:
        self._call = function, item

    def __call__(self) -> object:
        function, item = self._call
        return function(item)
