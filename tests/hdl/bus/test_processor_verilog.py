"""The floating-point unit's Verilog under cocotb: every run gives the model's bits, in the model's clock cycle."""

import json
from pathlib import Path

import numpy as np
import pytest

from ctsat.firmware.isa import INPUTS
from ctsat.golden import fpu
from ctsat.hdl.bus.verilog import convert
from ctsat.hdl.fpu.datapath import Inputs, PortWrite
from ctsat.hdl.fpu.memory import ProgramWrite
from ctsat.hdl.fpu.processor import Processor, ProcessorSettings, Request
from ctsat.spec import registers
from ctsat.spec.image import bay_image_of, configure_bay
from ctsat.spec.settings import Settings
from support import cocotb, programs
from support.bays import bay_of


def job(image, samples, seed):
    random, runs = np.random.default_rng(seed), []
    units = [fpu.Processor(image.program, group) for group in image.bay.groups]
    for unit in units * samples:
        members, size = unit.group.members, 1 << int(random.integers(1, 17))
        inputs, unit.most_cycles = random.integers(-size, size, (len(members), INPUTS)), 0
        outputs = fpu.run_on(None, [unit], [inputs])[0][0]
        offset = image.channel_registers[max(members)]["offset"]
        runs.append(
            {
                "request": Request.const({"members": list(members), "size": len(members), "offset": offset}).as_bits(),
                "inputs": {
                    member: Inputs.const(row).as_bits() for member, row in zip(members, inputs.tolist(), strict=True)
                },
                "outputs": dict(zip(members, outputs.tolist(), strict=True)),
                "latency": Processor.latency + unit.most_cycles,
            }
        )
    halves = ((address - registers.PROGRAM, data) for address, data in image.writes if address >= registers.PROGRAM)
    return {
        "settings": ProcessorSettings.const({name: image.registers[name] for name, _ in ProcessorSettings}).as_bits(),
        "writes": [
            ProgramWrite.const({"enable": 1, "upper": at & 1, "address": at >> 1, "half_word": half}).as_bits()
            for at, half in halves
        ],
        "runs": runs,
        "output_fields": {name: (field.offset, field.width) for name, field in PortWrite},
    }


@pytest.mark.slow
def test_each_run_equals_the_models_in_bits_and_cycle(tmp_path):
    layouts = ("two sets with residuals", "interleaved, residual first", "a set between lone channels")
    bays = [bay_of(layout, Settings(4000, method="none")) for layout in layouts * 2]
    images = [bay_image_of(programs.compiled_for_bay(seed, bay.groups), 0, bay) for seed, bay in enumerate(bays)]
    jobs = [job(image, 4, seed) for seed, image in enumerate(images)]
    assert len({run["latency"] for each in jobs for run in each["runs"]}) > 2 * len(jobs)  # so branches went both ways
    jobs.append(job(configure_bay(bay_of("one set", Settings(4000))), 2, 0))
    (tmp_path / "jobs.json").write_text(json.dumps(jobs))
    simulator = cocotb.build({"unit.v": convert(Processor(), "unit")}, "unit")
    cocotb.run(simulator, "unit", Path(__file__).with_name("processor_bench.py"), tmp_path)
