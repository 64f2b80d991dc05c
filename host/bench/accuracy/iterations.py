"""Shi's comparison of solvers: what separating the linear parameters saves."""

from collections import defaultdict

import numpy as np

from ....golden.reference import snlls
from ....sim.plant import Case, cases
from ..table import Table
from .scores import SATURATED, depth

# (separable, solver): the paper's count for its case 1.
PUBLISHED: dict[tuple[bool, snlls.Solver], int] = {
    (False, "dogleg"): 19,
    (False, "levenberg-marquardt"): 47,
    (True, "dogleg"): 8,
    (True, "levenberg-marquardt"): 12,
}


def first_saturated_window(case: Case) -> slice | None:
    """The first half cycle, counted from inception, in which the CT loses a tenth of the peak."""
    length, lost = int(case.cycle / 2), depth(case) > SATURATED
    windows = (slice(first, first + length) for first in range(case.start, len(lost) - length, length))
    return next((window for window in windows if lost[window].any()), None)


def tables(count: int, seed: int) -> list[Table]:
    iterations, errors = defaultdict(list), defaultdict(list)
    for case in cases("shi", count, seed=seed):
        if (window := first_saturated_window(case)) is None:
            continue
        ct, secondary, primary = case.scenario.circuit.datasheet(), case.secondary[window], case.primary[window]
        curve, flux = snlls.Curve.fitted_series(ct), snlls.flux_gained(secondary, case.rate, ct)
        polarity = max(case.magnetising[window], key=abs)
        start = snlls.start_by_polarity(flux, polarity, curve.flux_at(case.scenario.acquisition.full_scale))
        for separable, solver in PUBLISHED:
            fit = snlls.fit(secondary, flux, case.cycle, curve, start, solver=solver, separable=separable)
            iterations[separable, solver].append(fit.iterations)
            rms_error = np.sqrt(np.mean((fit.primary - primary) ** 2))
            errors[separable, solver].append(100 * rms_error / np.ptp(case.primary))
    rows = [
        [
            f"{'Separable' if separable else 'Five parameters'}, {solver.title()}",
            str(PUBLISHED[separable, solver]),
            f"{np.median(counts):.0f}",
            f"{np.mean(counts):.1f}",
            str(max(counts)),
            f"{np.median(errors[separable, solver]):.2f}",
        ]
        for (separable, solver), counts in iterations.items()
    ]
    return [
        Table(
            "Iterations for one SNLLS window",
            "The float64 reference with scipy's solvers, on the first saturated half cycle of each `shi` case, "
            "started from the largest flux of the true polarity. The paper's counts are for its case 1.",
            ["Problem and solver", "Paper", "Median", "Mean", "Most", "Median NRMS %"],
            rows,
        )
    ]
