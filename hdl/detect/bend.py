"""The ports that all measures of bend share."""

from amaranth.hdl import Value, signed

from ..fixed.arithmetic import require, saturate
from ..fixed.block import Beat, Block, Fields


class Bend(Block):
    """How sharply the current bends, in the sample's units; negative means downwards.

    The setting `wide` puts the taps two samples apart. The result saturates at `result_width` bits.
    """

    def __init__(
        self, channels: int = 1, width: int = 18, result_width: int | None = None, *, settings: Fields | None = None
    ) -> None:
        require("width", width, 8, 32)
        self.width, self.result_width = width, width if result_width is None else result_width
        require("result_width", self.result_width, 8, 40)
        outputs = {"bend": signed(self.result_width), "overflow": 1}
        super().__init__(channels, {"sample": signed(width)}, outputs, {"wide": 1, **(settings or {})})

    def _finish(self, beat: Beat, exact: Value) -> None:
        bend, overflow = saturate(exact, self.result_width)
        beat.finish(beat.cycle(self.latency - 1), bend=bend, overflow=overflow)
