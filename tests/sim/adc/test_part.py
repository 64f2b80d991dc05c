"""Each rule of each model is broken on purpose, so that their silence elsewhere means something."""

import numpy as np
import pytest

from ctsat.sim.adc.part import Fault, Part

PINS = {
    "ad7606": {"reset": 0, "convst": 0, "cs_n": 1, "sclk": 1},
    "max11125": {"cs_n": 1, "sclk": 1, "din": 0},
    "ad7476a": {"cs_n": 1, "sclk": 1},
}
RESET = "reset 3000 reset 275000 "
CONVERTED = RESET + "convst 25 convst 4200 "


def clocks(count, half=50):
    return f"sclk {half} " * 2 * count


class Script:
    """A pin's name toggles it, and a number waits that many nanoseconds."""

    def __init__(self, name, script=""):
        self.part, self.pins, self.now = Part(name), dict(PINS[name]), 0.0
        self.part.play(np.full((1, 2), 0x5A50 / 32768), 1000)
        self.run(script)

    def run(self, script):
        for word in script.split():
            if word in self.pins:
                self.pins[word] ^= 1
                self.part.drive(self.now, sum(level << k for k, level in enumerate(self.pins.values())))
            else:
                self.now += float(word)
        return self.part.sense(self.now)


@pytest.mark.parametrize(
    ("name", "script", "rule"),
    [
        ("ad7606", "convst", "before the first RESET"),
        ("ad7606", "reset 2999 reset", "RESET is high for under 3 us"),
        ("ad7606", "reset 3000 reset 274999 convst", "under 275 us after RESET"),
        ("ad7606", RESET + "reset 60 convst", "during RESET"),
        ("ad7606", RESET + "convst 24 convst", "CONVST is high for under 25"),
        ("ad7606", RESET + "convst 5000 convst 24 convst", "CONVST is low for under 25"),
        ("ad7606", RESET + "convst 30 convst 3000 convst", "CONVST while BUSY"),
        ("ad7606", RESET + "convst 3000 cs_n", "read while BUSY"),
        ("ad7606", CONVERTED + "sclk 50 cs_n", "SCLK is low as CS falls"),
        ("ad7606", CONVERTED + "cs_n 50 " + clocks(2, 33), "SCLK is too fast"),
        ("ad7606", CONVERTED + "cs_n 50 sclk 20 sclk", "pulse is too short"),
        ("max11125", "cs_n 50 " + clocks(15) + "cs_n", "does not have 16 clocks"),
        ("max11125", "cs_n 50 " + clocks(2, 31), "SCLK is too fast"),
        ("max11125", "cs_n 5 sclk", "under 10 ns after CS"),
        ("max11125", "cs_n 50 sclk 45 din 5 sclk", "DIN is set up"),
        ("max11125", "cs_n 50 sclk 50 sclk 5 din", "DIN is held"),
        ("max11125", "cs_n 50 " + clocks(16) + "cs_n 20 cs_n", "CS is high for under 50"),
        ("max11125", "cs_n din 50 " + clocks(1) + "din 20 " + clocks(15) + "cs_n", "does not know"),
        ("ad7476a", "cs_n 9 sclk", "under 10 ns after CS"),
        ("ad7476a", "cs_n 50 " + clocks(12) + "cs_n", "aborts the conversion"),
        ("ad7476a", "cs_n 50 " + clocks(2, 24), "SCLK is too fast"),
        ("ad7476a", "cs_n 50 " + clocks(2, 60_000), "under 10 kHz"),
        ("ad7476a", "cs_n 50 " + clocks(16, 25) + "cs_n 20 cs_n", "quiet"),
    ],
)
def test_a_broken_rule_is_named(name, script, rule):
    violations = Script(name, script).part.violations
    assert violations and all(rule in violation for violation in violations)


def test_the_ad7606_at_its_very_limits_gives_its_code():
    script = Script("ad7606", CONVERTED + "cs_n 43")
    bits = [script.run("0") >> 1 & 1] + [script.run("sclk 27 sclk 46") >> 1 & 1 for _ in range(15)]
    assert int("".join(map(str, bits)), 2) == 0x5A50 and script.part.violations == []


def test_an_output_is_noise_between_its_hold_and_access_times():
    script = Script("ad7606", CONVERTED + "cs_n 50 sclk 40 sclk")  # from a 0 to a 1
    assert script.run("7") & 2 == 0
    assert {script.run("1") & 2 for _ in range(38)} == {0, 2}
    assert {script.run("1") & 2 for _ in range(38)} == {2}


def test_a_stuck_busy_stays_until_reset():
    script = Script("ad7606", RESET)
    script.part.fail(Fault.STUCK_BUSY)
    script.run("convst 25 convst")
    script.part.fail(Fault.NONE)
    assert script.run("1000000") & 1 and not script.run(RESET) & 1
