"""cocotb tests of an exported core, through cocotbext-axi's bus models. test_export.py prepares their files."""

import ctypes
import json
import os
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

VERSION, CHECKSUM, CHANNELS, SWITCH = range(0, 16, 4)
WAITING, REJECTED = 1, 2
OUTCOMES = ("loaded", "other version", "busy", "waiting", "rejected")
Read = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p, ctypes.c_uint32)
Write = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint32)


def stalls(seed, share):
    rng = random.Random(seed)
    while True:
        yield rng.random() < share


class Bench:
    def __init__(self, dut):
        folder = Path(os.environ["CASE"])
        self.dut, self.case = dut, np.load(folder / "case.npz")
        self.images = {
            name: json.loads(next((folder / name).glob("*.json")).read_text()) for name in ("built", "other")
        }
        reset = {"reset": dut.aresetn, "reset_active_level": False}
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk, byte_lanes=1, **reset)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk, byte_lanes=1, **reset)
        self.lite = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.aclk, **reset)
        for part in (self.source, self.sink, self.lite.write_if, self.lite.read_if):
            part.log.setLevel("WARNING")
        Clock(dut.aclk, 10, "ns", impl="gpi").start()

    async def reset(self):
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 3)
        self.dut.aresetn.value = 1

    def send(self, codes):
        for row in codes.tolist():
            self.source.send_nowait(AxiStreamFrame([code & 0xFFFF_FFFF for code in row], tid=list(range(len(row)))))

    async def expect(self, name, rows=None):
        self.send(self.case[f"{name}_codes"][:rows])
        fields = ("measured", "compensated", "real", "imaginary")[: len(self.dut.m_axis_tdata) // 32]
        for number, row in enumerate(self.case[f"{name}_results"][:rows]):
            frame = await self.sink.recv(compact=False)
            data = [sum((int(beat[field]) & 0xFFFF_FFFF) << 32 * k for k, field in enumerate(fields)) for beat in row]
            assert (list(frame.tdata), frame.tuser, frame.tid) == (
                data,
                row["status"].tolist(),
                list(range(len(row))),
            ), number

    async def write(self, writes):
        events = [cocotb.start_soon(self.lite.write(address, data.to_bytes(4, "little"))) for address, data in writes]
        return {(await event).resp for event in events}

    async def outcome(self):
        while (switch := await self.lite.read_dword(SWITCH)) & WAITING:
            pass
        return switch

    async def firmware(self, function):
        """The outcome of a function of firmware.c, whose accesses go over the bus. None may be answered SLVERR."""
        answers = set()

        async def read(_, offset):
            answer = await self.lite.read(offset, 4)
            answers.add(answer.resp)
            return int.from_bytes(answer.data, "little")

        async def write(_, offset, word):
            answers.add((await self.lite.write(offset, word.to_bytes(4, "little"))).resp)

        call = getattr(ctypes.CDLL(str(Path(os.environ["CASE"], "firmware.so"))), function)
        outcome = await bridge(lambda: call(Read(resume(read)), Write(resume(write))))()
        assert answers == {AxiResp.OKAY}
        return OUTCOMES[outcome]


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def the_built_in_settings_run_and_survive_bad_writes(dut):
    bench = Bench(dut)
    await bench.reset()
    built, other = bench.images["built"], bench.images["other"]
    assert await bench.lite.read_dwords(VERSION, 3) == [built["writes"][0][1], built["checksum"], built["channels"]]
    assert (await bench.lite.read(0x100, 4)).resp == AxiResp.SLVERR
    assert (await bench.lite.write(0x40, b"\1")).resp == AxiResp.SLVERR

    running = cocotb.start_soon(bench.expect("built", 8))
    await bench.write(other["writes"][:9] + other["writes"][-1:])
    assert await bench.outcome() == REJECTED and await bench.lite.read_dword(CHECKSUM) == built["checksum"]
    await running
    await bench.reset()
    await bench.expect("built")


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def another_image_loads_with_every_channel_stalling(dut):
    bench = Bench(dut)
    await bench.reset()
    write, read, other = bench.lite.write_if, bench.lite.read_if, bench.images["other"]
    for seed, channel in enumerate(
        (write.aw_channel, write.w_channel, write.b_channel, read.ar_channel, read.r_channel)
    ):
        channel.set_pause_generator(stalls(seed, 0.4))

    # With a result stuck on its way out the switch must wait, and the bus must not hang meanwhile.
    bench.sink.pause = True
    bench.send(bench.case["built_codes"][:1, :1])
    assert await bench.write(other["writes"]) == {AxiResp.OKAY}
    assert await bench.lite.read_dword(SWITCH) & WAITING
    assert await bench.write(other["writes"][:1]) == {AxiResp.SLVERR}
    bench.sink.pause = False
    assert await bench.outcome() == 0
    assert await bench.lite.read_dwords(CHECKSUM, 2) == [other["checksum"], other["channels"]]

    await bench.reset()  # which keeps the new image, and empties the sink of its half frame
    bench.sink.clear()
    bench.source.set_pause_generator(stalls(8, 0.5))
    bench.sink.set_pause_generator(stalls(9, 0.8))
    await bench.expect("other")


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def the_c_driver_loads_images_and_tells_each_outcome(dut):
    bench = Bench(dut)
    await bench.reset()
    before = await bench.lite.read_dword(CHECKSUM)
    assert await bench.firmware("load_another_version") == "other version"
    for function in ("load_greedy", "load_damaged", "load_cut_short"):
        assert await bench.firmware(function) == "rejected"
    assert await bench.lite.read_dword(CHECKSUM) == before

    bench.sink.pause = True
    bench.send(bench.case["other_codes"][:1, :1])
    assert await bench.firmware("load_built") == "waiting"
    assert await bench.firmware("load_other") == "busy"
    bench.sink.pause = False
    assert await bench.firmware("wait_for_built") == "loaded"
    await bench.reset()
    bench.sink.clear()
    await bench.expect("built", 8)
    assert await bench.firmware("load_other") == "loaded"
    await bench.expect("other")
