"""How long a piece of work takes."""

import time
from collections.abc import Callable


def least_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Processor time, the best of a few, so that a first call's loading does not count. Never 0."""
    spent = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return max(min(spent), 1e-6)
