"""The fixed-point front end, bit for bit. Each model takes one channel, in chunks of any length."""

from ...spec.detector_registers import REGISTERS, delay, register_values
from .front_end import FrontEnd, run

__all__ = ["REGISTERS", "FrontEnd", "delay", "register_values", "run"]
