"""`ctsat bench accuracy`: prints Markdown tables of simulated cases run through the bit-exact core."""

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ...golden.errors import Refusal
from .table import Table

if TYPE_CHECKING:
    from .accuracy_compare import Comparison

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


def _tables(topic: str, comparison: "Comparison") -> Iterable[Table]:
    from . import accuracy_compare as compare
    from . import accuracy_iterations as iterations
    from . import accuracy_moment as moment

    return {
        "methods": compare.method_tables,
        "wide": compare.wide_tables,
        "phasor": compare.phasor_tables,
        "detectors": compare.detector_tables,
        "moment": lambda _: moment.tables(),
        "published": compare.published_tables,
        "iterations": lambda _: iterations.tables(comparison.count, comparison.seed),
    }[topic](comparison)


def run(arguments: argparse.Namespace) -> int:
    if arguments.cases < 1:
        raise Refusal(f"--cases must be at least 1, not {arguments.cases}")
    if arguments.seed < 0:
        raise Refusal(f"--seed must not be negative, and is {arguments.seed}")
    from .accuracy_compare import Comparison

    comparison = Comparison(arguments.cases, arguments.seed)
    for topic in arguments.only or TOPICS:
        for table in _tables(topic, comparison):
            print(table.markdown(), flush=True)
    return 0
