"""What the answer is, without Amaranth: float64 references and bit-exact models."""

from . import forwards

forwards.install()
