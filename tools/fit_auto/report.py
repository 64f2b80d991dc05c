"""How two tunings do, group by group."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .kernel import LANES, Kernel
from .trials import Trial

_COLUMNS = ("cost", "error", "missed", "unmarked", "false alarm")
_SHARES = ("missed", "unmarked", "false alarm")  # shown in per cent


def compare(kernel: Kernel, before: np.ndarray, after: np.ndarray, trials: Sequence[Trial]) -> str:
    """A table of means, each as before > after."""
    values = np.column_stack([before, *[after] * (LANES - 1)])
    groups: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)
    total = np.zeros(LANES)
    for trial in trials:
        out = trial.run(kernel, values)
        figures = {"cost": trial.cost(out), **trial.figures(out)}
        groups[trial.group].append(figures)
        total += trial.weight * figures["cost"]

    def cell(name: str, cases: list[dict[str, np.ndarray]]) -> str:
        values = [figures[name] for figures in cases if name in figures]
        if not values:
            return ""
        means = np.mean(values, axis=0) * (100 if name in _SHARES else 1)
        return f"{means[0]:.2f} > {means[1]:.2f}"

    rows = [["", *_COLUMNS], *([group, *(cell(name, cases) for name in _COLUMNS)] for group, cases in groups.items())]
    rows.append(["weighted", f"{total[0]:.2f} > {total[1]:.2f}"])
    return "\n".join(f"{label:32}" + "".join(f"{text:>16}" for text in cells) for label, *cells in rows)
