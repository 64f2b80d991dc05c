"""Fit the constants of the auto method to simulated cases and to recordings, and judge them on other cases."""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ctsat.spec.errors import Refusal

from . import constants, syllabus
from .kernel import Kernel
from .recordings import examples_in
from .report import compare
from .search import search
from .trials import Trial


def _weighted(text: str) -> tuple[Path, syllabus.Weight]:
    folder, _, numbers = text.rpartition("=")
    if not folder:
        return Path(text), 1.0
    weights = [float(number) for number in numbers.split(",")]
    if not all(0 < weight < math.inf for weight in weights):
        raise ValueError
    if len(weights) == 1:
        return Path(folder), weights[0]
    alone, in_a_set, with_nameplate = weights
    return Path(folder), (alone, in_a_set, with_nameplate)


def _recorded(folders: Sequence[tuple[Path, syllabus.Weight]], seed: int) -> list[Trial]:
    return [
        trial
        for folder, weight in folders
        for trial in syllabus.trials_of(examples_in(folder, seed), folder.name, weight, seed)
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fit_auto", description=__doc__)
    parser.add_argument(
        "folders",
        nargs="*",
        type=_weighted,
        metavar="FOLDER[=WEIGHT]",
        help="recordings to fit to; three weights, as in 1,1,2, are for alone, set and nameplate",
    )
    parser.add_argument("--judge", action="append", default=[], type=Path, metavar="FOLDER", help="only to report on")
    parser.add_argument("--rounds", type=int, default=400, help="of the search (default: %(default)s)")
    parser.add_argument("--share", type=float, default=1.0, help="of the cases to draw (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--write", action="store_true", help="put the result in firmware/methods/auto/tuning.py")
    options = parser.parse_args(arguments)

    def progress(done: int, _: np.ndarray) -> None:
        if done % 100 == 0:
            print(f"round {done} of {options.rounds}", flush=True)

    try:
        recorded = _recorded(options.folders, options.seed)
        unseen = _recorded([(folder, 1.0) for folder in options.judge], options.seed)
    except Refusal as cause:
        print(cause, file=sys.stderr)
        sys.exit(2)
    print("drawing cases", flush=True)
    kernel, lessons = Kernel(), syllabus.trials(options.seed, options.share) + recorded
    found = constants.rounded(
        search(kernel, constants.start(), lessons, options.rounds, options.seed, progress=progress)
    )
    print("The present constants > the new ones, on cases that the fit has not seen:")
    print(compare(kernel, constants.present(), found, syllabus.trials(options.seed + 1, options.share / 4) + unseen))
    if options.write:
        constants.write(found)


if __name__ == "__main__":
    main()
