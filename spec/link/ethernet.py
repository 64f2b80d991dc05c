"""The status registers of a board that has the Ethernet part. There is room for 32."""

from ..ethernet.layout import EVENTS
from ..formats import Register

STATUS = (
    Register("synchronised", 2, "smpSynch: 0 if sampling runs free, 1 or 2 if it is locked to the pulse per second"),
    Register("second_sequence", 24, "the `sequence` of the newest frame that was sampled at the top of a second"),
    Register("link", 2, "0 no PHY answers, 1 down, 2 up but not at 100 Mbit/s in full duplex, 3 up"),
    *(Register(f"sv_{name}", 16, f"counts {meaning}") for name, meaning in EVENTS.items()),
)
