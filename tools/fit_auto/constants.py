"""The tuning as a vector, and the files that hold one."""

import re
import tomllib
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from ctsat.firmware.methods.auto import tuning

NAMES = tuple(field.name for field in fields(tuning.Tuning))
START = Path(__file__).with_name("start.toml")


def present() -> np.ndarray:
    return np.array(astuple(tuning.FITTED))


def start() -> np.ndarray:
    """Where every fit begins, so that its result does not depend on the one before."""
    values = tomllib.loads(START.read_text(encoding="utf-8"))
    return np.array([values[name] for name in NAMES], float)


def rounded(values: np.ndarray) -> np.ndarray:
    """No constant is known to better than two digits."""
    return np.array([float(f"{value:.2g}") for value in values])


def rewritten(source: str, values: np.ndarray) -> str:
    by_name = dict(zip(NAMES, values.tolist(), strict=True))
    return re.sub(r"(\w+): Operand = [\d.e+-]+", lambda found: f"{found[1]}: Operand = {by_name[found[1]]}", source)


def write(values: np.ndarray) -> None:
    path = Path(tuning.__file__)
    path.write_text(rewritten(path.read_text(encoding="utf-8"), values), encoding="utf-8")
