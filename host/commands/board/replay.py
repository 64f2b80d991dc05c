"""`ctsat board replay`: a recording through a board, against the golden model."""

import argparse

import numpy as np

from ...board import device, replay
from ...board.link import Link
from ...board.playback import Playback, add_playback_flags
from ...terminal import say, table
from .connection import add_port_flag, connected


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_flag(parser)
    add_playback_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    with connected(arguments) as (link, state):
        return _compare(Playback(arguments, state.setup.settings), link, state)


def _compare(playback: Playback, link: Link, state: device.State) -> int:
    from tqdm import tqdm

    from ....golden import core

    board = state.capabilities
    jobs = [(name, replay.replay_image(settings, 1, board), codes) for name, settings, codes in playback.pieces()]
    lines, differing = [["channel", "samples", "against the golden model"]], 0
    bar = tqdm(total=sum(len(codes) for *_, codes in jobs), unit="sample", leave=False, disable=None)
    with replay.restoring(link, state), bar:
        for name, image, codes in jobs:
            results = replay.replay(link, image, codes, bar.update)
            wrong = np.flatnonzero(results != core.run(image, codes, processor=bool(board.program_words)))
            differing += len(wrong)
            verdict = f"{len(wrong):,} DIFFER, from sample {wrong[0]}" if len(wrong) else "equal, bit for bit"
            lines.append([name, f"{len(codes):,}", verdict])
    say(table(lines, "<><"))
    return 1 if differing else 0
