"""`ctsat export`: the very files that it writes, under somebody else's bus models."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from ctsat.golden import core
from ctsat.host.cli import main
from ctsat.spec.formats import Status
from ctsat.spec.image import configure
from ctsat.spec.settings import Settings
from support import cocotb
from support.boards import saturating


def slow(name):
    return pytest.param(name, marks=pytest.mark.slow)


@pytest.mark.parametrize("name", [slow("compensator"), "diff3", slow("moment"), slow("seo"), slow("lifting")])
def test_an_exported_core_is_golden_over_axi(name, tmp_path):
    compensating = name == "compensator"
    detecting = {"method": "none", "detector": "lifting" if compensating else name}
    setups = {
        "built": (Settings(1200, **({} if compensating else detecting)), 2 if compensating else 3),
        "other": (Settings(1600, **detecting), 2),
    }
    case = {}
    for role, (settings, channels) in setups.items():
        flags = ["--rate", str(settings.rate), "--channels", str(channels), "--method", settings.method]
        flags += ["--detector", settings.chosen_detector]
        flags += ["--image-only", "--name", "other"] if role == "other" else ["--name", "built"]
        assert main(["export", name, "--out", str(tmp_path / role), *flags]) == 0
        codes = np.rint(saturating(channels, settings.rate, cycles=3) * 131072).astype(np.int32)
        codes[-4:-2, 0] = 1 << 20, -(1 << 30)  # beyond 18 bits, so they must be limited and not wrap
        results = core.run(configure(settings, channels), codes.clip(-131072, 131071), processor=compensating)
        seen = np.bitwise_or.reduce(results["status"], axis=None)
        assert seen & Status.SATURATED and seen & Status.CLIPPED
        assert bool(seen & Status.COMPENSATED) == (settings.method != "none")
        case |= {f"{role}_codes": codes, f"{role}_results": results}
    np.savez(tmp_path / "case.npz", **case)

    greedy = ["--image-only", "--name", "greedy", "--channels", "8", "--out", str(tmp_path)]
    assert main(["export", "moment", *greedy]) == 0
    compile_c = [
        "gcc",
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Wconversion",
        "-pedantic",
        "-Werror",
        "-shared",
        "-fPIC",
        "-I.",
    ]
    subprocess.run([*compile_c, Path(__file__).with_name("firmware.c"), "-o", "firmware.so"], cwd=tmp_path, check=True)

    simulator = cocotb.build({"built.v": (tmp_path / "built/built.v").read_text()}, "built")
    cocotb.run(
        simulator, "built", Path(__file__).with_name("axi_bench.py"), tmp_path, environment={"CASE": str(tmp_path)}
    )
