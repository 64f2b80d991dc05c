"""`ctsat board capture`: currents and flags to a file, continuously or around a trigger."""

import argparse
import sys
from pathlib import Path

from ....spec.errors import Refusal
from ...board import capture, device, stream
from ...output import check_writable
from ...records.write import target_files, write_recording
from ...signals import ignoring_ctrl_c
from ...terminal import counted, say
from .connection import add_port_flag, connected, rows_in

_TRIGGERED_SECONDS = 0.5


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
    targets, ending = target_files(arguments.out), None
    with connected(arguments) as (link, state):
        blocks, trigger = stream.rows(link, state), _trigger(arguments, state)
        seconds = _TRIGGERED_SECONDS if trigger and arguments.seconds is None else arguments.seconds
        taken = capture.Capture(state, _length(seconds, trigger, state), trigger)
        check_writable(targets)
        say(f"{'waiting for a trigger' if trigger else 'capturing'}; Ctrl-C stops and keeps what has come", sys.stderr)
        try:
            taken.fill(blocks)
        except (KeyboardInterrupt, Refusal) as error:
            ending = error
        _save(taken, arguments.out)
    if ending is None and seconds is None:
        say("the capture stopped at its size limit", sys.stderr)
    if isinstance(ending, Refusal) or (ending and seconds is not None):  # Ctrl-C is how an open-ended one ends well
        raise ending


def _length(seconds: float | None, trigger: capture.Trigger | None, state: device.State) -> int:
    """Rows from the trigger on."""
    room = capture.MAX_VALUES // len(state.streamed)
    most = room - (trigger.rows_before if trigger else 0)
    length = most if seconds is None else max(rows_in("--seconds", seconds, state), 1)
    if length > most:
        longest = room / state.setup.settings.rate
        raise Refusal(f"a capture of {counted(len(state.streamed), 'channel')} holds at most {longest:.0f} s")
    return length


def _trigger(arguments: argparse.Namespace, state: device.State) -> capture.Trigger | None:
    above, settings = arguments.trigger_above, state.setup.settings
    if above is not None and not 0 < above < settings.full_scale:
        raise Refusal(
            f"--trigger-above must be between 0 and the full scale of {settings.full_scale:g} A, not {above:g}"
        )
    if not arguments.trigger and above is None:
        return None
    level = None if above is None else above / settings.amperes_per_code
    return capture.Trigger(arguments.trigger, level, rows_in("--before", arguments.before, state))


def _save(taken: capture.Capture, out: Path) -> None:
    with ignoring_ctrl_c():  # an impatient second one must not lose the file
        if (recording := taken.recording()) is None:
            say("nothing came, so nothing was written", sys.stderr)
            return
        write_recording(out, recording)
    marks = {channel.name: int(channel.values.sum()) for channel in recording.status}
    say(
        f"wrote {out}: {counted(len(recording.time), 'sample')}, {counted(marks['gap'], 'lost frame')}, "
        f"{counted(marks['adc_fault'], 'failed conversion')}{'; no trigger came' * taken.waiting}"
    )
