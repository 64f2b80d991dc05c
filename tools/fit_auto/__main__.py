"""Fit the constants of the auto method, starting from those in its source, and judge them on other cases."""

import argparse
from collections.abc import Sequence

import numpy as np

from . import constants, syllabus
from .kernel import Kernel
from .report import compare
from .search import search


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fit_auto", description=__doc__)
    parser.add_argument("--rounds", type=int, default=2000, help="of the search (default: %(default)s)")
    parser.add_argument("--share", type=float, default=1.0, help="of the cases to draw (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help="put the result in firmware/methods/auto")
    options = parser.parse_args(arguments)

    def progress(done: int, _: np.ndarray) -> None:
        if done % 100 == 0:
            print(f"round {done} of {options.rounds}", flush=True)

    present = constants.present()
    kernel, start = Kernel(list(present)), np.array(list(present.values()))
    print("drawing cases", flush=True)
    lessons = syllabus.trials(options.seed, options.share)
    found = search(kernel, start, lessons, options.rounds, options.seed, progress=progress)
    found = np.array([constants.rounded(value) for value in found])
    print(compare(kernel, start, found, syllabus.trials(options.seed + 1, options.share / 2)))
    if options.write:
        constants.write(dict(zip(present, found, strict=True)))


if __name__ == "__main__":
    main()
