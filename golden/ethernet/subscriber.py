"""Which samples of which frames a subscriber takes."""

from collections import Counter
from dataclasses import dataclass

from ...spec.ethernet import sampled_values
from ...spec.ethernet.frames import Malformed, mac_bytes
from ...spec.ethernet.plan import Plan
from ...spec.ethernet.sampled_values import QUANTITIES, VALIDITY, Asdu, Quality, Synch

_CURRENTS = 4


@dataclass(frozen=True)
class Instant:
    """Eight values that were sampled together."""

    count: int
    synch: int
    values: tuple[int, ...]
    qualities: tuple[int, ...] = (0,) * len(QUANTITIES)


class Subscriber:
    """`events` counts as the gateware does, but for a frame that is both foreign and malformed."""

    def __init__(self, plan: Plan) -> None:
        assert plan.ethernet.subscribe is not None
        self._wanted, self._rate = plan.ethernet.subscribe, plan.profile.rate
        self._failure = plan.ethernet.invalid_code | Quality.FAILURE.value
        self._expected, self._following = 0, False
        self.events: Counter[str] = Counter()

    def feed(self, frame: bytes) -> list[Instant]:
        return [Instant(a.count, a.synch, a.values, a.qualities) for a in self._asdus(frame) if self._in_order(a)]

    def fill(self) -> Instant:
        """What stands in for each sample once the stream has stopped."""
        self.events["outages"] += self._following
        count, self._expected, self._following = self._expected, (self._expected + 1) % self._rate, False
        return Instant(count, Synch.NONE, (0,) * len(QUANTITIES), (self._failure,) * len(QUANTITIES))

    def _asdus(self, octets: bytes) -> tuple[Asdu, ...]:
        try:
            frame = sampled_values.decode(octets)
        except Malformed:
            self.events["malformed"] += 1
            return ()
        if frame is None or not self._is_wanted(frame):
            self.events["foreign"] += 1
        elif any(len(asdu.values) != len(QUANTITIES) for asdu in frame.asdus):
            self.events["malformed"] += 1
        else:
            return frame.asdus
        return ()

    def _is_wanted(self, frame: sampled_values.Frame) -> bool:
        wanted, header = self._wanted, frame.header
        return (
            not header.simulated
            and (wanted.destination is None or mac_bytes(wanted.destination) == header.destination)
            and wanted.appid in (None, header.appid)
            and all(asdu.sv_id == wanted.sv_id and wanted.revision in (None, asdu.revision) for asdu in frame.asdus)
        )

    def _in_order(self, asdu: Asdu) -> bool:
        skipped = (asdu.count - self._expected) % self._rate if self._following else 0
        if asdu.count >= self._rate:
            self.events["miscounted"] += 1
        elif skipped >= self._rate // 2:
            self.events["doubled" if skipped == self._rate - 1 else "late"] += 1
        else:
            invalid = any(quality & VALIDITY for quality in asdu.qualities[:_CURRENTS])
            self.events.update(received=1, lost=skipped, invalid=int(invalid))
            self._expected, self._following = (asdu.count + 1) % self._rate, True
            return True
        return False
