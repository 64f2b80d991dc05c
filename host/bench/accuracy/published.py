"""The methods on the papers' own cases, beside the errors that the papers print."""

from collections.abc import Callable, Iterator

from ....sim.plant import published
from ..table import Table
from .compare import METHODS
from .scores import Outcome, process, untreated


def _beside_the_paper(
    title: str, note: str, label: str, rows: list[published.Published], score: Callable[[Outcome], float]
) -> Table:
    def cells(row: published.Published) -> list[str]:
        outcomes = [untreated(row.case), *(process(row.case, row.case.settings(method)) for method in METHODS)]
        return [row.label, f"{row.printed:.2f}", *(f"{score(outcome):.2f}" for outcome in outcomes)]

    return Table(title, note, [label, "Printed", "Measured", *METHODS], [cells(row) for row in rows])


def tables() -> Iterator[Table]:
    caveat = "The paper leaves out the source and the CT's curve, so these are its settings but not its waveforms."
    yield _beside_the_paper(
        "Shi's Table 1",
        f"RMS error in per cent of peak-to-peak. The printed figure is for the method that `snlls` follows. {caveat}",
        "Case",
        published.shi_table_1(),
        Outcome.nrms,
    )
    peak = "Largest error in per cent of the symmetrical peak"
    yield _beside_the_paper(
        "Lee's Table I",
        f"{peak}, for a fault at 2 km. The printed figure is for the method that `ar` follows. {caveat}",
        "Remanence",
        published.lee_table_1(),
        Outcome.peak_error,
    )
    yield _beside_the_paper(
        "Lee's Table II", f"{peak}, at 80 % remanence.", "Distance", published.lee_table_2(), Outcome.peak_error
    )
