"""Arithmetic good to 0.1 %, which is ample for weights and thresholds, and quick."""

import math

from ...values import Operand, Value, exp2, log2, maximum, rough_reciprocal, rough_sqrt

inverse, root = rough_reciprocal, rough_sqrt


def log(x: Value) -> Value:
    return log2(x) * math.log(2)


def decay(x: Value) -> Value:
    """exp(x) for x <= 0, and never below 1e-9."""
    return exp2(maximum(x * math.log2(math.e), -30))


def share(rate: Operand, step: Operand) -> Operand:
    """How far a lag of `rate` per radian moves towards its input in one sample."""
    return rate * step / (1 + rate * step)
