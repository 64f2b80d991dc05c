"""From three primary currents, through their CTs and a relay's inputs, to samples whose truth is known."""

import math
from dataclasses import dataclass

import numpy as np

from ....spec.bay import Bay, BayChannel, PhaseSet
from ....spec.formats import FULL_SCALE_CODE
from ....spec.settings import CurrentTransformer, Settings
from ..acquisition import Acquisition, AntiAlias
from ..currents import Waveform
from ..scenario import Trace
from .star import Star

STEPS_PER_CYCLE = 512  # at least
SETTLING_CYCLES = 3  # for converters, which do not start in their steady state
NAMES = ("IA", "IB", "IC", "IN")


@dataclass(frozen=True)
class Timeline:
    """A recording's samples, and the finer steps that make them. The steps begin a cycle before time zero."""

    rate: float
    frequency: float  # nominal
    samples: int

    @property
    def substeps(self) -> int:
        return math.ceil(STEPS_PER_CYCLE * self.frequency / self.rate)

    @property
    def step(self) -> float:
        return 1 / (self.rate * self.substeps)

    @property
    def cycle(self) -> int:
        """Steps in a nominal cycle."""
        return round(1 / (self.frequency * self.step))

    @property
    def time(self) -> np.ndarray:
        return np.arange(-self.cycle, (self.samples - 1) * self.substeps + 1) * self.step

    def currents(self, system: Waveform) -> np.ndarray:
        settling = SETTLING_CYCLES * self.cycle
        time = np.r_[(np.arange(-settling, 0) - self.cycle) * self.step, self.time]
        return system(time)[:, settling:]

    def sampled(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, self.cycle :: self.substeps].copy()


@dataclass(frozen=True, eq=False)
class Primary:
    """An event's currents at a timeline's steps, referred to the secondary."""

    timeline: Timeline
    current: np.ndarray  # three rows, or one
    inception: float  # seconds; for scoring only
    event: str
    system: Waveform | None = None  # what gave them; None for a recording

    @property
    def symmetrical_peak(self) -> float:
        """The largest alternating part. Three points half a cycle apart cancel an offset and its slope."""
        half = self.timeline.cycle // 2
        current = self.current[
            :, min(np.searchsorted(self.timeline.time, self.inception), -1 + self.current.shape[1] - 2 * half) :
        ]
        return float(np.abs(current[:, 2 * half :] - 2 * current[:, half:-half] + current[:, : -2 * half]).max() / 4)


@dataclass(frozen=True)
class Installation:
    """All that stands between the primary conductors and the samples."""

    star: Star
    acquisition: Acquisition
    nameplate: CurrentTransformer  # what the engineer believes of `star`
    droop: float | None = None  # seconds: the time constant of the relay's input transformers

    def filtered(self, rows: np.ndarray, timeline: Timeline) -> np.ndarray:
        """Samples of what the relay's input transformers and anti-aliasing filters make of these currents."""
        from scipy.signal import lfilter

        if self.droop:
            kept = math.exp(-timeline.step / self.droop)
            lost = lfilter([1 - kept], [1, -kept], rows)
            # The input transformer has long been carrying the load, so its magnetising current has no offset.
            decay, first = kept ** np.arange(rows.shape[1]), slice(timeline.cycle)
            rows = rows - lost + np.outer(lost[:, first].mean(axis=1) / decay[first].mean(), decay)
        return timeline.sampled(AntiAlias(self.acquisition, timeline.step, len(rows))(rows))


@dataclass(frozen=True, eq=False)
class BayCase(Trace):
    """A row to a phase. The truth has been through the same input transformer and filter as the measurement."""

    dead: np.ndarray  # where the conductor carries nothing
    installation: Installation
    frequency: float  # nominal
    inception: float
    event: str
    symmetrical_peak: float
    system: Waveform | None

    @property
    def rate(self) -> float:
        return self.installation.acquisition.rate

    @property
    def cycle(self) -> float:
        """Samples in a nominal cycle."""
        return self.rate / self.frequency

    @property
    def start(self) -> int:
        """The first sample of the event."""
        return math.ceil(self.inception * self.rate)

    @property
    def peak(self) -> float:
        """The largest true current."""
        return float(np.abs(self.primary).max())

    @property
    def nameplate(self) -> CurrentTransformer:
        return self.installation.nameplate

    def rerun(self) -> Primary:
        """A simulated event's finely stepped currents, which are too large to keep with every case."""
        assert self.system is not None
        timeline = Timeline(self.rate, self.frequency, len(self.time))
        return Primary(timeline, timeline.currents(self.system), self.inception, self.event, self.system)

    def codes(self, residual: bool = False) -> np.ndarray:
        """The gateware's 18-bit samples, a column to a channel of `bay`."""
        rows = np.vstack([self.secondary, self.secondary.sum(axis=0)]) if residual else self.secondary
        codes = np.round(rows.T * FULL_SCALE_CODE / self.installation.acquisition.full_scale)
        return np.clip(codes, -FULL_SCALE_CODE, FULL_SCALE_CODE - 1).astype(np.int32)

    def bay(self, method: str = "auto", *, as_set: bool = True, with_ct: bool = False, residual: bool = False) -> Bay:
        """What a user would set. `with_ct` gives the nameplate, and `residual` adds the phases' sum as a channel."""
        ct = self.nameplate if with_ct or method == "snlls" else None
        full_scale = self.installation.acquisition.full_scale
        settings = Settings(self.rate, self.frequency, full_scale=full_scale, method=method, ct=ct)
        channels = tuple(BayChannel(name, settings) for name in NAMES[: len(self.secondary) + residual])
        phases = PhaseSet("I", (0, 1, 2), 3 if residual else None)
        return Bay(channels, (phases,) if as_set and len(self.secondary) == 3 else ())


def record(primary: Primary, installation: Installation, seed: int = 0) -> BayCase:
    """`seed` is the noise's."""
    timeline, random = primary.timeline, np.random.default_rng(seed)
    secondary, flux = installation.star.respond(primary.current, timeline.step, timeline.cycle)
    true, secondary = np.split(installation.filtered(np.vstack([primary.current, secondary]), timeline), 2)
    return BayCase(
        np.arange(timeline.samples) / timeline.rate,
        np.array([installation.acquisition.digitise(row, 0, random) for row in secondary]),
        true,
        true - secondary,
        timeline.sampled(flux),
        np.abs(timeline.sampled(primary.current)) < 1e-3,
        installation,
        timeline.frequency,
        primary.inception,
        primary.event,
        primary.symmetrical_peak,
        primary.system,
    )
