"""Simulated boards behind a port that needs no thread, so that every run is the same."""

import dataclasses

import numpy as np

from ctsat.boards.board import find
from ctsat.golden import core
from ctsat.host.board import device
from ctsat.host.board.link import Link
from ctsat.sim.board.simulated import SimulatedBoard
from ctsat.spec.link.converters import CONVERTERS
from ctsat.spec.link.packets import unpack_results
from ctsat.spec.link.setup import usual_setup

ICEBREAKER = find("icebreaker").capabilities
ULX3S = find("ulx3s").capabilities
QUICK_ULX3S = dataclasses.replace(ULX3S, baud=ULX3S.clock_hz // 5)  # the real clock, but a program loads sooner
POWER_UP_SECONDS = 100e-6  # the link is deaf while the board looks for saved settings


class Cable:
    """Board time passes only while the host reads. `outward` and `inward` may damage the bytes on their way."""

    name = "cable"
    in_waiting = 0

    def __init__(self, board):
        self.board = board
        self.outward = self.inward = lambda octets: octets

    def write(self, octets):
        self.board.send(self.outward(octets))

    def read(self, size):
        self.board.run(300 / self.board.capabilities.baud)
        return self.inward(self.board.receive())

    def clock(self):
        """The host's timeouts, in the board's time and much shortened."""
        return self.board.seconds * self.board.capabilities.baud / 1e4


class Rig:
    def __init__(self, capabilities, signal=None, rate=4800, flash=None):
        self.capabilities = capabilities
        self.usual = usual_setup(capabilities)
        self.board = SimulatedBoard(capabilities, self.usual, flash)
        self.signal = signal
        if signal is not None:
            self.board.play(signal, rate)
        self.board.run(POWER_UP_SECONDS)
        self.cable = Cable(self.board)
        self.link = Link(self.cable, self.cable.clock)
        self.generation = 0

    def configure(self, **changes):
        setup = dataclasses.replace(self.usual, **changes)
        self.generation = device.apply(self.link, setup.image(self.capabilities))
        return setup

    def frames(self, count):
        frames, deadline = [], self.board.seconds + 0.01 + count / 500
        while len(frames) < count:
            assert self.board.seconds < deadline, f"only {len(frames)} of {count} frames came"
            frames += [frame for frame in self.link.frames() if frame.generation == self.generation]
        return frames

    def golden(self, setup, count):
        """The model's results for the codes that the converter gives from the restart on."""
        codes = CONVERTERS[setup.source].quantise(self.signal[np.arange(count) % len(self.signal)])
        samples = np.stack([setup.calibration_of(k).apply(codes[:, k]) for k in range(setup.channels)], axis=1)
        return core.run(setup.image(self.capabilities), samples, processor=bool(self.capabilities.program_words))

    def assert_golden(self, setup, frames):
        """Every field that the frames carry equals the model's, at the instant that each frame names."""
        sequence = [frame.sequence for frame in frames]
        expected = self.golden(setup, max(sequence) + 1)[sequence][:, list(setup.streamed(self.capabilities.baud))]
        results = unpack_results(frames)
        for field in results.dtype.names if setup.phasors else ("measured", "compensated", "status"):
            np.testing.assert_array_equal(results[field], expected[field], field)
        assert self.board.violations == []
        return results


def saturating(channels, rate=4800, cycles=4.0):
    """Fractions of a 500 A full scale: load, then an offset fault that saturates every CT, each in its own way."""
    from ctsat.sim.plant import CORES, Acquisition, Circuit, Feeder, Grid, Scenario, Stage, fault, simulate

    grid, columns = Grid(50), []
    for k in range(channels):
        event = fault(grid, start=0.03, rms=110 - 6 * k, x_over_r=20, inception_angle=180 * (k % 2))
        circuit = Circuit(
            CORES["power"](), saturation_voltage=300, resistance=4, inductance=0, frequency=50, remanence=0
        )
        primary = Feeder(grid, Stage(0, rms=3, angle=0), event)
        scenario = Scenario(primary, circuit, Acquisition(rate=rate), duration=cycles / 50, inception=0.03)
        columns.append(simulate(scenario).secondary / 500)
    return np.stack(columns, axis=1)
