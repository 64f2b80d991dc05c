"""Sends samples through a board in place of its ADC's, and collects the results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ...spec.bay import Bay
from ...spec.errors import Refusal
from ...spec.formats import RESULT
from ...spec.image import Image
from ...spec.link.capabilities import Capabilities
from ...spec.link.packets import FRAME_HEADER, Kind, unpack_results
from ...spec.link.registers import REPLAY_DEPTH
from ...spec.link.setup import Setup
from . import device
from .link import PATIENCE_SECONDS, Disconnected, Link

_POSITIONS = 1 << 16
_SEQUENCES = 1 << FRAME_HEADER["sequence"]
_STALL_SECONDS = 0.5
_ATTEMPTS = 3


def replay_image(bay: Bay, board: Capabilities) -> Image:
    return Setup(bay.channels[0].settings, len(bay.channels), "host", phasors=True, bay=bay).image(board)


@contextmanager
def restoring(link: Link, state: device.State) -> Iterator[None]:
    """Put the board's own settings back afterwards, however the block ends."""
    image = state.setup.image(state.capabilities)
    try:
        yield
    except Disconnected as error:
        raise Disconnected(f"{error} The board may be left deaf to its ADC: {device.CURE_FOR_DEAFNESS}") from None
    except BaseException:
        device.apply(link, image)
        raise
    device.apply(link, image)


def replay(
    link: Link, image: Image, codes: NDArray[np.int32], advance: Callable[[int], object] = lambda rows: None
) -> NDArray[np.void]:
    """RESULT[samples, channels], as `golden.core.run` gives. A lost sample is sent again; a lost result starts over."""
    for _ in range(_ATTEMPTS):
        results = _attempt(link, device.apply(link, image), codes, advance)
        if len(results) == len(codes):
            return results
        advance(-len(results))
    raise Refusal(f"{link.name}: results were lost on the line in each of {_ATTEMPTS} tries; check the cable")


def _attempt(
    link: Link, generation: int, codes: NDArray[np.int32], advance: Callable[[int], object]
) -> NDArray[np.void]:
    """The results up to the first that is lost."""
    samples, channels = codes.ravel(), codes.shape[1]
    results = np.zeros(codes.shape, RESULT)
    sent = done = 0
    moved = asked = link.clock()
    while done < len(codes) and link.clock() - moved < PATIENCE_SECONDS:
        allowed = min(done * channels + REPLAY_DEPTH, len(samples))
        if allowed - sent >= min(REPLAY_DEPTH // 4, len(samples) - sent) > 0:
            link.send(Kind.SAMPLE, ((at % _POSITIONS, int(samples[at])) for at in range(sent, allowed)))
            sent = allowed
        if frames := [frame for frame in link.frames() if frame.generation == generation]:
            if [frame.sequence for frame in frames] != [(done + k) % _SEQUENCES for k in range(len(frames))]:
                break
            results[done : done + len(frames)] = unpack_results(frames)
            done += len(frames)
            advance(len(frames))
            moved = asked = link.clock()
        elif link.clock() - asked > _STALL_SECONDS:
            sent -= (sent - link.register("replay_position")) % _POSITIONS
            asked = link.clock()
    return results[:done]
