"""`ctsat board selftest`: the automatic steps of a bring-up, as a report that can be pasted into a bug report."""

import argparse
import platform
from importlib import metadata

from ...board import flash, summary
from ...board.link import Disconnected
from ...terminal import say
from .connection import add_port_flag, connected, rows_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The flag pins follow the test's currents, with `healthy` low. The board's settings are put back."
    add_port_flag(parser)
    parser.add_argument(
        "--seconds", type=float, default=60, metavar="S", help="how long it must keep answering (default: %(default)g)"
    )


def run(arguments: argparse.Namespace) -> int:
    from ...board.selftest import Finding, SelfTest, Verdict

    def report(name: str, finding: Finding) -> None:
        verdicts.append(finding.verdict)
        say(f"{finding.verdict.value}  {name:<20} {finding.detail}")

    verdicts: list[Verdict] = []
    with connected(arguments, streaming=True) as (link, state):
        rows_in("--seconds", arguments.seconds, state)
        say(
            f"ctsat {metadata.version('ctsat')}, Python {platform.python_version()}, {platform.platform()}, {link.name}"
        )
        say(f"{summary.describe_state(state, flash.saved_checksum(link, state))}\n")
        try:
            for name, finding in SelfTest(link, state).findings(arguments.seconds):
                report(name, finding)
        except Disconnected as cause:
            report("stays configured", Finding(Verdict.FAIL, str(cause)))
    passed, failed, skipped = (verdicts.count(verdict) for verdict in Verdict)
    say(f"\n{passed} passed, {failed} failed, {skipped} skipped")
    return 1 if failed else 0
