"""`ctsat bench accuracy`: prints Markdown tables of simulated cases run through the bit-exact core."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ....spec.errors import Refusal
from ..table import Table

DEFAULT_CASES = 20
TOPICS = ("methods", "wide", "phasor", "detectors", "moment", "published", "iterations", "bays", "clearing", "relay")
MODES = ("alone", "set", "nameplate")
SEQUENCES_PER_CASE = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", action="append", choices=TOPICS, help="print only these tables; may be given more than once"
    )
    parser.add_argument(
        "--cases",
        type=int,
        default=DEFAULT_CASES,
        metavar="N",
        help=f"cases in each family; `clearing` takes {SEQUENCES_PER_CASE} times as many (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other cases (default: 0)")
    parser.add_argument(
        "--mode",
        action="append",
        choices=MODES,
        help="how much `auto` is told of a three-phase bay; may be given more than once (default: all)",
    )
    parser.add_argument(
        "--recordings",
        action="append",
        type=Path,
        metavar="FOLDER",
        help="unsaturated recordings, to add to the cases of `bays` and `relay`; may be given more than once",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.cases < 1:
        raise Refusal(f"--cases must be at least 1, not {arguments.cases}")
    if arguments.seed < 0:
        raise Refusal(f"--seed must not be negative, and is {arguments.seed}")
    if arguments.recordings and not {"bays", "relay"} & set(arguments.only or TOPICS):
        raise Refusal("--recordings serves only the tables of `bays` and `relay`")
    # Slow to load, and `--help` does without them.
    from . import bays, compare, iterations, moment, published, trips
    from .recordings import recorded_trials
    from .trials import Trials

    recorded = recorded_trials(arguments.recordings, arguments.seed) if arguments.recordings else None
    modes = [mode for mode in MODES if mode in (arguments.mode or MODES)]
    trials = Trials(arguments.cases, arguments.seed, modes, recorded)
    comparison = compare.Comparison(arguments.cases, arguments.seed)
    tables: dict[str, Callable[[], Iterable[Table]]] = {
        "methods": partial(compare.method_tables, comparison),
        "wide": partial(compare.wide_tables, comparison),
        "phasor": partial(compare.phasor_tables, comparison),
        "detectors": partial(compare.detector_tables, comparison),
        "moment": moment.tables,
        "published": published.tables,
        "iterations": partial(iterations.tables, arguments.cases, arguments.seed),
        "bays": partial(bays.tables, trials),
        "clearing": partial(bays.clearing_tables, SEQUENCES_PER_CASE * arguments.cases, arguments.seed, modes),
        "relay": partial(trips.tables, trials),
    }
    for topic in arguments.only or TOPICS:
        for table in tables[topic]():
            print(table.markdown(), flush=True)
    return 0
