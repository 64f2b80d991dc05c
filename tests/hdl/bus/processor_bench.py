"""The cocotb side of test_processor_verilog.py: loads each program of jobs.json into the idle bank, and runs it."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge

JOBS = json.loads(Path("jobs.json").read_text())


async def until_ready(dut):
    if not dut.requests__ready.value:
        await RisingEdge(dut.requests__ready)
    await FallingEdge(dut.clk)


async def pulse(dut, signal):
    signal.value = 1
    await FallingEdge(dut.clk)
    signal.value = 0


async def play(dut, run, fields):
    """What the unit wrote to each member's ports, and the cycle of its answer; the request is taken in cycle 0."""
    outputs, cycle = {member: [0] * len(ports) for member, ports in run["outputs"].items()}, 1
    dut.requests__payload.value = run["request"]
    await pulse(dut, dut.requests__valid)
    while True:
        dut.inputs.value = run["inputs"].get(str(int(dut.running.value)), 0)
        written = int(dut["output"].value)
        ports, channel, value = (
            written >> low & (1 << width) - 1 for low, width in map(fields.get, ("ports", "channel", "value"))
        )
        for port in (port for port in range(ports.bit_length()) if ports >> port & 1):
            sign = 1 << fields["value"][1] - 1
            outputs[str(channel)][port] = (value ^ sign) - sign
        if dut.answers__valid.value:
            assert dut.answers__payload.value == 0
            await pulse(dut, dut.answers__ready)
            return outputs, cycle
        await FallingEdge(dut.clk)
        cycle += 1


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def runs_are_the_models(dut):
    """Everything happens at falling edges."""
    Clock(dut.clk, 10, "ns", impl="gpi").start()
    await FallingEdge(dut.clk)
    await until_ready(dut)
    for number, job in enumerate(JOBS, 1):
        for write in (*job["writes"], 0, 0, 0, 0):
            dut.write.value = write
            await FallingEdge(dut.clk)
        dut.bank.value, dut.settings.value = number % 2, job["settings"]
        await pulse(dut, dut.restart)
        for place, run in enumerate(job["runs"]):
            await until_ready(dut)
            assert await play(dut, run, job["output_fields"]) == (run["outputs"], run["latency"]), (number, place)
