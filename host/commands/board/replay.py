"""`ctsat board replay`: a recording through a board, against the bit-exact model."""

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
        return _compare(Playback(arguments, state.setup, sets=bool(state.capabilities.program_words)), link, state)


def _compare(playback: Playback, link: Link, state: device.State) -> int:
    from tqdm import tqdm

    from ....golden import core

    board = state.capabilities
    jobs = [(names, replay.replay_image(bay, board), codes) for names, bay, codes in playback.pieces()]
    lines, differing = [["channel", "samples", "against the bit-exact model"]], 0
    bar = tqdm(total=sum(len(codes) for *_, codes in jobs), unit="sample", leave=False, disable=None)
    with replay.restoring(link, state), bar:
        for names, image, codes in jobs:
            results = replay.replay(link, image, codes, bar.update)
            unequal = results != core.run(image, codes, processor=bool(board.program_words))
            differing += unequal.sum()
            for name, wrong in zip(names, map(np.flatnonzero, unequal.T), strict=True):
                verdict = f"{len(wrong):,} DIFFER, from sample {wrong[0]}" if len(wrong) else "equal, bit for bit"
                lines.append([name, f"{len(codes):,}", verdict + " (in a set)" * bool(image.bay.sets)])
    if playback.follows_board:
        say("levels, CTs and sets as the board's bay has them")
    say(table(lines, "<><"))
    return 1 if differing else 0
