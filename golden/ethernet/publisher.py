"""The frames of sampled values that a publisher sends."""

import itertools
from collections.abc import Sequence

from ...spec.ethernet.plan import Plan
from ...spec.ethernet.sampled_values import Asdu, Frame, encode
from .subscriber import Instant


def publish(plan: Plan, streams: Sequence[Sequence[Instant]]) -> list[bytes]:
    """In the order of sending. A frame of two holds an even count and the next; a sample with no partner is left."""
    frames = []
    for stream, instants in zip(plan.streams, streams, strict=True):
        asdus = [Asdu(stream.sv_id, i.count, stream.revision, i.synch, i.values, i.qualities) for i in instants]
        groups: list[tuple[Asdu, ...]] = [(asdu,) for asdu in asdus]
        if plan.profile.asdus == 2:
            groups = [(a, b) for a, b in itertools.pairwise(asdus) if a.count % 2 == 0 and b.count == a.count + 1]
        frames.append([encode(Frame(stream.header, group)) for group in groups])
    return [frame for together in zip(*frames, strict=True) for frame in together]
