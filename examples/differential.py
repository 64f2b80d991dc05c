"""Why it matters: a percentage-differential element, fed raw and then compensated currents.

Two CTs bound a protected zone. On a fault outside it they carry the same current, so the element must hold; but the
weaker CT saturates, and the difference looks like a fault inside. Run it with `python examples/differential.py`.
"""

from dataclasses import dataclass

import numpy as np

from ctsat.golden import core
from ctsat.host.bench.relay import Differential, first_trip
from ctsat.sim.plant import CORES, Acquisition, Case, Circuit, Feeder, Grid, Opening, Scenario, Stage, fault, simulate
from ctsat.spec.image import configure

RATE, FREQUENCY, RATED = 4000, 50, 5.0
CYCLE = RATE // FREQUENCY
INCEPTION = 0.06  # seconds
ELEMENT = Differential()  # that of `ctsat bench accuracy`, without harmonic restraint


@dataclass(frozen=True)
class Decision:
    operate: np.ndarray  # times the rated current, at each sample
    threshold: np.ndarray
    trip: float | None  # milliseconds after inception


def record(internal: bool, rms: float = 60.0, angle: float = 20.0, remanence: float = 0.4) -> list[Case]:
    """What the two CTs measure, both counted into the zone. A breaker clears the fault after five cycles."""
    grid = Grid(FREQUENCY + 0.1)
    acquisition = Acquisition(RATE, cutoff=1400, noise=0.1, offset=0.05)
    strong = Circuit(CORES["hysteretic"](), saturation_voltage=1600, resistance=1.0, inductance=0.0003)
    weak = Circuit(
        CORES["hysteretic"](), saturation_voltage=400, resistance=3.5, inductance=0.0008, remanence=remanence
    )
    ends = [  # the CT, its load, and its share of the fault: outside the zone, what flows in flows out
        (strong, -3.0, 0.6 if internal else -1.0),
        (weak, 3.0, 1.0),
    ]
    cases = []
    for seed, (circuit, load, share) in enumerate(ends):
        stages = Stage(0, load, -20), fault(grid, INCEPTION, share * rms, 20, angle), Opening(INCEPTION + 0.1)
        cases.append(simulate(Scenario(Feeder(grid, *stages), circuit, acquisition, 0.24, INCEPTION, seed=seed)))
    return cases


def raw(cases: list[Case]) -> np.ndarray:
    return np.column_stack([case.secondary for case in cases])


def compensated(cases: list[Case]) -> np.ndarray:
    """The currents as they leave the core: late by its look-ahead, which the trip time therefore includes."""
    settings = cases[0].settings("auto")  # the rate, the frequency and the ranges; nothing about either CT
    results = core.run(configure(settings, channels=2), np.column_stack([case.codes for case in cases]))
    return results["compensated"] * settings.amperes_per_code


def decide(currents: np.ndarray) -> Decision:
    near, far = currents.T[:, None] / RATED
    (operate,), (threshold,) = ELEMENT.quantities(near, far, CYCLE)
    trip = first_trip(ELEMENT.level(near, far, CYCLE))
    return Decision(operate, threshold, None if trip is None else 1000 * (trip / RATE - INCEPTION))


def sweep(internal: bool) -> list[tuple[float | None, float | None]]:
    """Trip times, raw and compensated, over fault sizes, inception angles and remanence."""
    faults = [
        record(internal, rms, angle, remanence)
        for rms in (30, 60, 100)
        for angle in range(0, 180, 30)
        for remanence in (-0.6, 0.0, 0.6)
    ]
    return [(decide(raw(cases)).trip, decide(compensated(cases)).trip) for cases in faults]


def main() -> None:
    def verdict(trip: float | None) -> str:
        return "holds" if trip is None else f"trips at {trip:.2f} ms"

    def tally(trips: tuple[float | None, ...]) -> str:
        times = [trip for trip in trips if trip is not None]
        return f"{len(times)} trip" + (f", by {max(times):.2f} ms" if times else "")

    print(f"{'':22}{'raw':24}compensated")
    for name, internal in (("external", False), ("internal", True)):
        cases = record(internal)
        print(f"{f'{name} fault':22}{verdict(decide(raw(cases)).trip):24}{verdict(decide(compensated(cases)).trip)}")
        before, after = zip(*sweep(internal), strict=True)
        print(f"{f'{len(before)} {name} faults':22}{tally(before):24}{tally(after)}")


if __name__ == "__main__":
    main()
