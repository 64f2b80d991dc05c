import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from ctsat.hdl.link.receiver import Receiver
from ctsat.hdl.link.uart import UartReceiver, UartTransmitter
from ctsat.spec.link.packets import Kind, Message

WRITE, READ, SAMPLE = Message(Kind.WRITE, 1, 0xC5C5, 0xDEADBEEF), Message(Kind.READ, 2, 7, 0), Message(3, 3, 9, 5)


def bits(octets):
    return [bit for octet in octets for bit in (0, *((octet >> k) & 1 for k in range(8)), 1)]


def heard(line, divisor=4, speed=1.0):
    m, requests = Module(), []
    m.submodules.uart = uart = UartReceiver(divisor)
    m.submodules.receiver = receiver = Receiver()
    wiring.connect(m, uart.octets, receiver.octets)

    async def bench(ctx):
        padded = [1, *line, *[1] * 12]
        for cycle in range(int(len(padded) * divisor / speed)):
            ctx.set(uart.rx, padded[int(cycle * speed / divisor)])
            *_, read, write, sample, request = await ctx.tick().sample(
                receiver.read, receiver.write, receiver.sample, receiver.request
            )
            for pulse, kind in ((read, Kind.READ), (write, Kind.WRITE), (sample, Kind.SAMPLE)):
                if pulse:
                    requests.append(Message(kind, request.sequence, request.address, request.data))

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return requests


@pytest.mark.parametrize("speed", [0.97, 1.0, 1.03])
def test_requests_back_to_back_are_heard_with_the_baud_rate_off(speed):
    assert heard(bits(WRITE.encode() + READ.encode() + SAMPLE.encode()), 8, speed) == [WRITE, READ, SAMPLE]


@pytest.mark.parametrize("cut", [1, 6, 12])
def test_a_request_is_found_straight_after_a_broken_one(cut):
    assert heard(bits(WRITE.encode()[:cut] + READ.encode())) == [READ]


def test_noise_and_a_break_give_nothing_and_do_no_lasting_harm():
    noise = np.random.default_rng(3).integers(0, 2, 300).tolist()
    assert heard([*noise, *[0] * 45, *[1] * 10, *bits(READ.encode())]) == [READ]


def test_a_flipped_bit_in_any_byte_is_refused():
    damaged = [bytes(o ^ (k == at) << at % 8 for k, o in enumerate(WRITE.encode())) for at in range(13)]
    assert heard(bits(b"".join(damaged))) == []


def test_another_version_may_only_read():
    others = [Message(each.kind, each.sequence, each.address, each.data, version=2) for each in (WRITE, READ, SAMPLE)]
    assert heard(bits(b"".join(each.encode() for each in others))) == [READ]


def test_the_transmitter_leaves_no_gap_between_bytes():
    uart, line, octets = UartTransmitter(4), [], b"\x00\xff\xa5\x01"

    async def feed(ctx):
        ctx.set(uart.octets.valid, 1)
        for octet in octets:
            ctx.set(uart.octets.payload, octet)
            await ctx.tick().until(uart.octets.ready)
        ctx.set(uart.octets.valid, 0)

    async def watch(ctx):
        for _ in range(180):
            line.append((await ctx.tick().sample(uart.tx))[-1])

    simulator = Simulator(uart)
    simulator.add_clock(1e-8)
    simulator.add_testbench(feed)
    simulator.add_testbench(watch)
    simulator.run()
    assert line[line.index(0) :][:164] == np.repeat([*bits(octets), 1], 4).tolist()
