"""One page for an archive: the worst CTs first, linked to their records' reports."""

from collections.abc import Mapping
from string import Template
from urllib.parse import quote

from ..terminal import counted, figure
from .document import Document, product_version
from .tables import worst_first
from .wording import elements, html_table, markup, percent, resource

RANKED = (
    "record",
    "CT",
    "station",
    "recorded",
    "correction",
    "to saturate",
    "saturated for",
    "peak",
    "rebuilt",
    "notes",
)


def archive_page(documents: Mapping[str, Document], failures: Mapping[str, str]) -> str:
    """It belongs in the folder that holds the results."""
    cts = [(name, channel) for name, channel in worst_first(documents) if not _is_residual(documents[name], channel)]
    saturated = [(name, channel) for name, channel in cts if channel["intervals"]]
    records = {name for name, _ in saturated}
    ranked = (_link(name, documents[name]) + _ranked(documents[name], channel) for name, channel in saturated)
    others = (_link(name, documents[name]) + _other(documents[name]) for name in sorted(documents.keys() - records))
    failed = (elements("td", (name, failures[name])) for name in sorted(failures))
    sections = (
        ("Saturated, the worst first", "ranked", html_table(RANKED, ranked)),
        ("No result", "prose", html_table(("record", "cause"), failed)),
        ("No saturation flagged", "prose", html_table(("record", "station", "recorded", "warnings"), others)),
    )
    run = counted(len(documents), "record")
    headline = f"No saturation was flagged in {run}."
    if saturated:
        headline = f"{counted(len(saturated), 'current')} saturated, in {len(records):,} of {run}."
    return Template(resource("archive.html")).substitute(
        style=resource("report.css"),
        level="saturated" if saturated or failures else "clear",
        headline=headline + f" {len(failures):,} more gave no result." * bool(failures),
        sections="".join(
            f'<h2>{title}</h2><div class="{kind}">{table}</div>' for title, kind, table in sections if table
        ),
        version=markup(product_version()),
        hint="Run with --report to have each record linked to its own page."
        * any(f"{name}.html" not in document["outputs"] for name, document in documents.items()),
    )


def _is_residual(document: Document, channel: Document) -> bool:
    return any(each["residual"] == channel["name"] for each in document.get("sets", ()))


def _link(name: str, document: Document) -> str:
    if f"{name}.html" not in document["outputs"]:
        return elements("td", [name])
    return f'<td><a href="./{quote(name, safe="", errors="surrogateescape")}.html">{markup(name)}</a></td>'


def _where_and_when(document: Document) -> tuple[str, str]:
    return document["station"], (document["start"] or "")[:19].replace("T", " ")


def _ranked(document: Document, channel: Document) -> str:
    share, delay, unit = channel["largest_correction_percent"] / 100, channel["time_to_saturate"], channel["unit"]
    counts = {kind: channel[f"{kind}_samples"] for kind in ("unsure", "clipped", "unanalysed")}
    figures = (
        "-" if delay is None else f"{1000 * delay:.1f} ms",
        f"{1000 * channel['saturated_seconds']:.0f} ms",
        *(f"{figure(channel[peak])} {unit}" for peak in ("peak_before", "peak_after")),
        ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count),
    )
    return (
        elements("td", (f"{channel['number']} {channel['name']}", *_where_and_when(document)))
        + f'<td><meter value="{share:.3f}"></meter>{percent(share)}</td>'
        + elements("td", figures)
    )


def _other(document: Document) -> str:
    return elements("td", (*_where_and_when(document), "; ".join(document["warnings"])))
