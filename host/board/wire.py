"""`ctsat board simulate --pcap`: from a recording or a capture to what a simulated board puts on the cable."""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ...golden.ethernet.subscriber import Subscriber
from ...spec.errors import Refusal
from ...spec.ethernet import sampled_values
from ...spec.ethernet.plan import Plan, plan
from ...spec.link.capabilities import Capabilities
from ...spec.link.setup import Setup
from ..bay.ethernet import ethernet_of
from ..flags import bay_file_from, files_named
from ..output import Outputs
from ..records.capture.packets import NANOSECONDS, SUFFIXES, read_packets, write_packets
from ..terminal import counted, say, warn
from . import flags
from .playback import Playback

_LONGEST_PAUSE_SECONDS = 0.02  # more would only take time to simulate


def subscribes(arguments: argparse.Namespace) -> bool:
    ethernet = ethernet_of(bay_file_from(arguments))
    return bool(ethernet and ethernet.subscribe)


def run(arguments: argparse.Namespace, board: Capabilities, usual: Setup) -> int:
    from tqdm import tqdm

    from ...sim.ethernet.traffic import Traffic

    setup, most = _checked(arguments, board, usual)
    assert setup.ethernet is not None
    planned = plan(setup.ethernet, setup.wired)
    with Outputs([arguments.record, *files_named(arguments)]) as outputs:
        target, origin = outputs.path(arguments.pcap), 0
        if planned.republishes:
            origin, frames = _captured(arguments.record, planned, most)
            seconds = frames[-1][0]
        else:
            signal = Playback(arguments, usual).on_inputs(setup)
            signal = signal[: math.ceil(min(most * planned.profile.rate, len(signal)))]
            seconds = len(signal) / planned.profile.rate
        say("powering the simulated board up", sys.stderr)
        traffic = Traffic(board, setup)
        departures = traffic.republished(frames) if planned.republishes else traffic.merged(signal)
        sent: Counter[bool] = Counter()

        def packets() -> Iterator[tuple[int, bytes]]:
            with tqdm(total=round(seconds * 1e3), unit="ms", disable=None, leave=False) as progress:
                for each in departures:
                    progress.update(min(int(each.start * 1e3), progress.total) - progress.n)
                    sent[sampled_values.decode(each.frame) is not None] += 1
                    yield max(origin + round(each.start * NANOSECONDS), 0), each.frame

        write_packets(target, packets())

    violations = traffic.board.violations
    say(f"wrote {counted(sent[True], 'frame')} of sampled values and {sent[False]} of GOOSE to {arguments.pcap}")
    say(f"simulated {traffic.board.seconds:.3f} s; {counted(len(violations), 'timing violation')}", sys.stderr)
    for violation in violations[:5]:
        say(violation, sys.stderr)
    return 1 if violations else 0


def _checked(arguments: argparse.Namespace, board: Capabilities, usual: Setup) -> tuple[Setup, float]:
    """How the board is set, and the most seconds to play."""
    if not arguments.pcap:
        cause = "--seconds" if arguments.seconds is not None else "a republisher"
        raise Refusal(f"{cause} needs --pcap FILE, for what the board sends")
    if arguments.pcap.suffix.lower() not in SUFFIXES:
        raise Refusal(f"{arguments.pcap}: --pcap must name a {' or '.join(SUFFIXES)} file")
    most = math.inf if arguments.seconds is None else arguments.seconds
    if not most > 0:
        raise Refusal(f"--seconds must be a positive number, not {most:g}")
    if arguments.channel:
        raise Refusal("--channel has no use with --pcap: the bay file names the channels")
    # --rate is the recording's.
    setup = flags.with_bay_flags(usual, argparse.Namespace(**vars(arguments) | {"rate": None}))
    if setup.ethernet is None:
        raise Refusal("--pcap needs --bay, with a bay file that has an [ethernet] table")
    setup.image(board)  # refuses now what would be refused after compiling
    return setup, most


def _captured(path: Path, planned: Plan, most: float) -> tuple[int, list[tuple[float, bytes]]]:
    """The first frame's stamp, and each frame with the seconds from there at which it is played."""
    warnings: list[str] = []
    frames: list[tuple[float, bytes]] = []
    now, origin, latest = 0.0, 0, 0
    for stamp, frame in read_packets(path, warnings):
        if not frames:
            origin = latest = stamp
        now, latest = now + min(max(stamp - latest, 0) / NANOSECONDS, _LONGEST_PAUSE_SECONDS), stamp
        if now >= most:
            break
        frames.append((now, frame))
    warn(path, warnings)
    subscriber = Subscriber(planned)
    if not any(subscriber.feed(frame) for _, frame in frames):
        raise Refusal(f"{path}: no frame in it is of the stream under [ethernet.subscribe]; `ctsat info` lists its own")
    return origin, frames
