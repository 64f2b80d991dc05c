"""The Verilog of every core, each exported by itself, under cocotb. They share one Verilator build."""

import json
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import Value
from amaranth.lib.wiring import In

from ctsat.hdl.bus.verilog import convert
from ctsat.hdl.detect import CORES, FrontEnd
from ctsat.spec.settings import DETECTORS
from support import cocotb
from support.fixed_cores import Trial, detector_input, detector_registers, front_end_beats, trial

pytestmark = pytest.mark.slow


def identifier(name):
    return name.replace("-", "_") + "_core"


def bench(cores):
    """A top module that brings out every port of every core, its clock too, behind the core's name."""
    ports, instances = [], []
    for name, core in cores.items():
        pins = [("clk", In, 1), ("rst", In, 1)]
        pins += [
            ("__".join(path), member.flow, len(Value.cast(value)))
            for path, member, value in core.signature.flatten(core)
        ]
        prefix = identifier(name)
        ports += [f"{'input' if flow == In else 'output'} [{width - 1}:0] {prefix}_{pin}" for pin, flow, width in pins]
        instances.append(f"{prefix} {prefix}_0({', '.join(f'.{pin}({prefix}_{pin})' for pin, _, _ in pins)});")
    return "module bench({});\n{}\nendmodule\n".format(",\n".join(ports), "\n".join(instances))


@pytest.fixture(scope="module")
def cores():
    return {**{name: make(1) for name, make in CORES.items()}, "front-end": FrontEnd(8)}


@pytest.fixture(scope="module")
def simulator(cores):
    sources = {f"{name}.v": convert(core, identifier(name)) for name, core in cores.items()}
    return cocotb.build({"bench.v": bench(cores), **sources}, "bench")


def job(name, core, streams, expected):
    source, sink = (getattr(core, stream).payload.shape() for stream in streams)
    return {
        "core": identifier(name),
        "streams": streams,
        "settings": core.settings.shape().const(expected.settings).as_bits() if expected.settings else None,
        "beats": [source.const(beat).as_bits() for beat in expected.beats],
        "results": [sink.const(result).as_bits() for result in expected.results],
        "latency": expected.latency,
    }


def run(simulator, jobs, folder):
    (folder / "jobs.json").write_text(json.dumps(jobs))
    cocotb.run(simulator, "bench", Path(__file__).with_name("stream_bench.py"), folder)


def test_each_cores_verilog_equals_its_model(cores, simulator, tmp_path):
    trials = [(name, trial(name, cores[name], 18, 260, seed)) for name in CORES for seed in (0, 3)]
    run(simulator, [job(name, cores[name], ("inputs", "outputs"), expected) for name, expected in trials], tmp_path)


def test_the_front_ends_verilog_equals_its_model_on_eight_channels(cores, simulator, tmp_path):
    random, jobs = np.random.default_rng(0), []
    for name in DETECTORS:
        registers = detector_registers(name, 18, 48)
        beats, results = front_end_beats(registers, [detector_input(random, 170, 18, 48) for _ in range(8)])
        assert {result["negative"] for result in results} == {0, name != "auto"}
        latency = {"auto": 3, "moment": 45 + registers["window"], "diff3": 18, "seo": 41, "lifting": 21}[name]
        jobs.append(
            job("front-end", cores["front-end"], ("samples", "detections"), Trial(registers, beats, results, latency))
        )
    run(simulator, jobs, tmp_path)
