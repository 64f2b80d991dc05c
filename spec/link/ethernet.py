"""The status registers of a board that has the Ethernet part. There is room for 32."""

from ..formats import Register

STATUS = (
    Register("synchronised", 2, "smpSynch: 0 if sampling runs free, 1 or 2 if it is locked to the pulse per second"),
    Register("second_sequence", 24, "the `sequence` of the newest frame that was sampled at the top of a second"),
)
