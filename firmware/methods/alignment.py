"""Holding values back, so that a detector's and a method's answers describe the same sample."""

from ..language import Machine
from ..values import Value, minimum

_FLAGS_PER_WORD = 23  # as a whole number, which a binary32 holds exactly


def delayed_flag(m: Machine, flag: Value, samples: int) -> Value:
    """A shift register, which takes a few words where a history would take up to 128."""
    for first in range(0, samples, _FLAGS_PER_WORD):
        top, word = 2 ** (min(samples - first, _FLAGS_PER_WORD) - 1), m.state("alignment")
        bits = minimum(abs(word.value), 2 * top - 1)  # so that even a wrong value is shifted out
        oldest = bits >= top
        word.value = 2 * (bits - top * oldest) + flag
        flag = oldest
    return flag
