"""The checker refuses each kind of word that the pipeline would get wrong, and accepts it one cycle later."""

import pytest

from ctsat.firmware.compiler.check import check
from ctsat.firmware.isa import Instruction, Op
from ctsat.firmware.program import Cost, Program, ProgramError

SHARED, STATE = 16, 8
OWN = SHARED


def program(*body):
    words = [Instruction.constant(0, 0), Instruction(Op.HALT), *body, Instruction(Op.HALT)]
    return Program(tuple(word.encode() for word in words), 2, SHARED, ("",) * STATE, Cost())


def word(op, wait=14, d=1, **fields):
    return Instruction(op, wait, d, **fields)


@pytest.mark.parametrize(
    ("message", "enough", "body"),
    [
        ("reads a result before", 10, lambda wait: [word(Op.ADD, wait), word(Op.MOVE, d=2, a=1)]),
        ("same cycle", 3, lambda wait: [word(Op.MUL, wait), word(Op.MOVE, d=2)]),
        ("borrowed", 4, lambda wait: [word(Op.LOAD, wait), word(Op.MULADD, d=2)]),
        ("loads a result", 6, lambda wait: [word(Op.ADD, wait, d=6), word(Op.LOAD, b=4, c=3)]),
        ("in flight", 14, lambda wait: [word(Op.MULADD, wait)]),
        ("in flight", 6, lambda wait: [word(Op.MULADD, wait), word(Op.BRANCH, 0, d=4, c=4)]),
    ],
)
def test_hazards(message, enough, body):
    check(program(*body(enough)))
    with pytest.raises(ProgramError, match=message):
        check(program(*body(enough - 1)))


@pytest.mark.parametrize(
    ("message", "body"),
    [
        ("overtakes", [word(Op.MULADD, 0), word(Op.MOVE)]),
        ("outside", [word(Op.MOVE, a=SHARED + STATE)]),
        ("outside", [word(Op.MOVE, d=OWN + STATE)]),
        ("outside", [word(Op.STORE, d=OWN + 1, c=STATE - 1)]),
        ("outside", [word(Op.LOAD, b=SHARED - 3, c=3)]),
        ("overwrites a constant", [word(Op.MOVE, d=0)]),
        ("does not exist", [word(Op.OUT, d=10)]),
        ("does not exist", [word(Op.IN, a=8)]),
        ("leaves the program", [word(Op.BRANCH, 0, d=9, c=3)]),
        ("idle cycles", [word(Op.BRANCH, 1, d=3, c=3)]),
    ],
)
def test_illegal_words(message, body):
    with pytest.raises(ProgramError, match=message):
        check(program(*body))


def test_a_whole_channel_of_state_is_in_bounds():
    check(program(word(Op.STORE, d=OWN, c=STATE - 1)))


@pytest.mark.parametrize(
    "full",
    [
        word(Op.MULADD, d=0x7FF, a=0x555, b=0x1FFF, c=0x1001),
        word(Op.SELECT, 0, a=1, b=0x802, c=0x1FFF),
        word(Op.ADD, 9, a=0x1FFF, b=0x1001),
        word(Op.STORE, 3, a=5, b=0x1802, c=2047),
        word(Op.LOAD, 3, a=5, b=6, c=0),
        word(Op.BRANCH, 0, d=4095, a=0x1003, c=2047),
        word(Op.NEXT, 0, d=2047, c=4095),
        Instruction.constant(2047, 0xDEAD_BEEF),
    ],
)
def test_a_word_decodes_to_what_was_encoded_and_has_even_parity(full):
    assert Instruction.decode(full.encode()) == full
    assert full.encode().bit_count() % 2 == 0
    assert full.encode() < 1 << 54


@pytest.mark.parametrize(
    "impossible", [word(Op.MULADD, a=0x801), word(Op.ADD, 15), word(Op.MOVE, d=2048), word(Op.LOAD, c=5)]
)
def test_what_no_word_can_say_is_refused(impossible):
    with pytest.raises(ValueError, match="no word can hold"):
        impossible.encode()
