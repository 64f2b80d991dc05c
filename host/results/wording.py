"""Numbers and names as they stand in a sentence or a page."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

from ..analysis.result import Analysis
from ..ct.quantities import rounded
from ..records.text import printable
from ..terminal import figure

MOST_NAMES = 6


def listed(names: Iterable[str]) -> str:
    """As in "IA, IB and IC"."""
    *first, last = names
    if len(first) >= MOST_NAMES:
        first, last = first[: MOST_NAMES - 1], f"{len(first) + 2 - MOST_NAMES} more"
    return f"{', '.join(first)} and {last}" if first else last


def amount(value: float, unit: str) -> str:
    return f"{figure(rounded(value, 3))} {unit or 'A'}"


def percent(share: float) -> str:
    return f"{100 * share:z.0f} %"


def in_milliseconds(seconds: float) -> float:
    """To a microsecond, so that 17 samples at 4000/s print alike however their time was worked out."""
    return round(1000 * seconds, 3)


def milliseconds(seconds: float) -> str:
    value = in_milliseconds(seconds)
    return f"{value:.{1 if value < 20 else 0}f} ms"


def title(analysis: Analysis) -> str:
    source = analysis.recording.source
    return printable(source.name) if source else "Recording"


def resource(name: str) -> str:
    return files(__package__).joinpath("page", name).read_text("utf-8")


def markup(text: str) -> str:
    return escape(printable(text))


def elements(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{markup(text)}</{tag}>" for text in texts)


def html_table(header: Iterable[str], rows: Iterable[str]) -> str:
    """Each row is its cells' markup. Without rows there is no table."""
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    head = f"<thead><tr>{elements('th', header)}</tr></thead>"
    return body and f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div>'
