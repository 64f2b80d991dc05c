"""Whatever is on the line, for ever, both halves of the receiver are idle again within their stated times."""

import pytest
from amaranth.hdl import Cat

from ctsat.hdl.link.receiver import Receiver
from ctsat.hdl.link.uart import UartReceiver
from support.formal import prove
from support.idle import ReturnsToIdle


@pytest.mark.parametrize("divisor", [4, pytest.param(8, marks=pytest.mark.slow)])
def test_the_uart_is_idle_within_a_byte(divisor, tmp_path):
    uart = UartReceiver(divisor)
    received = uart.octets.valid & (uart.octets.payload == 0xC5)
    prove(ReturnsToIdle(uart, uart.rx, uart.idle, 10 * divisor, received), tmp_path, depth=11 * divisor)


def test_the_request_finder_is_idle_soon_after_each_byte(tmp_path):
    receiver = Receiver()
    octets = Cat(receiver.octets.valid, receiver.octets.payload)
    design = ReturnsToIdle(receiver, octets, receiver.idle, Receiver.CHECK_CYCLES, achieved=None)
    prove(design, tmp_path, depth=Receiver.CHECK_CYCLES + 8)
