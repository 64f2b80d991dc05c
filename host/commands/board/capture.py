"""`ctsat board capture`: currents and flags to a file, continuously or around a trigger."""

import argparse
import sys
from pathlib import Path

import numpy as np

from ....spec.errors import Refusal
from ...board import capture, device, stream
from ...board.growing import MOST_ROWS, GrowingFile, capture_files
from ...output import check_writable
from ...signals import ignoring_ctrl_c
from ...terminal import counted, say
from .connection import add_port_flag, connected, rows_in

_TRIGGERED_SECONDS = 0.5
_LONGEST_BEFORE = 600  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="a .csv, .cfg or .cff file")
    add(
        "--seconds",
        type=float,
        metavar="S",
        help=f"the length (default: until Ctrl-C, or {_TRIGGERED_SECONDS} s after a trigger)",
    )
    add("--trigger", action="store_true", help="wait for a saturation flag")
    add("--trigger-above", type=float, metavar="A", help="wait for a sample larger than this")
    add("--before", type=float, default=0.1, metavar="S", help="kept from before the trigger (default: %(default)g)")


def run(arguments: argparse.Namespace) -> None:
    check_writable(capture_files(arguments.out))
    ending = None
    with connected(arguments, streaming=True) as (link, state):
        blocks, trigger = stream.rows(link, state), _trigger(arguments, state)
        seconds = _TRIGGERED_SECONDS if trigger and arguments.seconds is None else arguments.seconds
        file = GrowingFile(arguments.out, state.setup.settings.rate)
        taken = capture.Capture(state, _length(seconds, trigger, state), file.append, trigger)
        say(f"{'waiting for a trigger' if trigger else 'capturing'}; Ctrl-C stops and keeps what has come", sys.stderr)
        try:
            taken.fill(blocks)
        except (KeyboardInterrupt, Refusal) as error:
            ending = error
        with ignoring_ctrl_c():  # an impatient second one must not lose the last block
            taken.flush()
    _report(taken, arguments.out, state)
    if ending is None and seconds is None:
        say("the capture stopped at its size limit", sys.stderr)
    if isinstance(ending, Refusal) or (ending and seconds is not None):  # Ctrl-C is how an open-ended one ends well
        raise ending


def _length(seconds: float | None, trigger: capture.Trigger | None, state: device.State) -> int:
    """Rows from the trigger on."""
    most = MOST_ROWS - (trigger.rows_before if trigger else 0)
    length = most if seconds is None else max(rows_in("--seconds", seconds, state), 1)
    if length > most:
        raise Refusal(f"a capture holds at most {most / state.setup.settings.rate:.0f} s")
    return length


def _trigger(arguments: argparse.Namespace, state: device.State) -> capture.Trigger | None:
    above, streamed = arguments.trigger_above, [state.setup.wired.channels[k].settings for k in state.streamed]
    full_scale = max(settings.full_scale for settings in streamed)
    if above is not None and not 0 < above < full_scale:
        raise Refusal(f"--trigger-above must be between 0 and the full scale of {full_scale:g} A, not {above:g}")
    if not arguments.trigger and above is None:
        return None
    before = rows_in("--before", arguments.before, state)
    if arguments.before > _LONGEST_BEFORE:
        raise Refusal(f"--before is held in memory, and may be at most {_LONGEST_BEFORE} s")
    level = None if above is None else above / np.array([settings.amperes_per_code for settings in streamed])
    return capture.Trigger(arguments.trigger, level, before)


def _report(taken: capture.Capture, out: Path, state: device.State) -> None:
    if not taken.kept:
        say("nothing came, so nothing was written", sys.stderr)
        return
    say(
        f"wrote {out}: {counted(taken.kept, 'sample')}, {counted(taken.lost, 'lost frame')}, "
        f"{counted(taken.failed, 'failed conversion')}{'; no trigger came' * taken.waiting}"
        f"{'; timed by the pulse per second' * state.synchronised}"
    )
