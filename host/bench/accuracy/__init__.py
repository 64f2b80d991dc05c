"""`ctsat bench accuracy`: prints Markdown tables of simulated cases run through the bit-exact core."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial

from ....spec.errors import Refusal
from ..table import Table

DEFAULT_CASES = 20
TOPICS = ("methods", "wide", "phasor", "detectors", "moment", "published", "iterations")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", action="append", choices=TOPICS, help="print only these tables; may be given more than once"
    )
    parser.add_argument(
        "--cases", type=int, default=DEFAULT_CASES, metavar="N", help="cases in each family (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=0, help="another seed draws other cases (default: 0)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.cases < 1:
        raise Refusal(f"--cases must be at least 1, not {arguments.cases}")
    if arguments.seed < 0:
        raise Refusal(f"--seed must not be negative, and is {arguments.seed}")
    from . import compare, iterations, moment, published  # slow to load, and `--help` does without them

    comparison = compare.Comparison(arguments.cases, arguments.seed)
    tables: dict[str, Callable[[], Iterable[Table]]] = {
        "methods": partial(compare.method_tables, comparison),
        "wide": partial(compare.wide_tables, comparison),
        "phasor": partial(compare.phasor_tables, comparison),
        "detectors": partial(compare.detector_tables, comparison),
        "moment": moment.tables,
        "published": published.tables,
        "iterations": partial(iterations.tables, arguments.cases, arguments.seed),
    }
    for topic in arguments.only or TOPICS:
        for table in tables[topic]():
            print(table.markdown(), flush=True)
    return 0
