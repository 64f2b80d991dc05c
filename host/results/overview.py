"""One page for an archive: the worst CTs first, linked to their records' reports."""

from collections.abc import Mapping
from string import Template
from urllib.parse import quote

from ..terminal import counted, figure
from .document import Document, product_version
from .tables import saturated_cts
from .wording import elements, html_table, in_milliseconds, markup, milliseconds, percent, resource

RANKED = ("record", "CT", "correction", "to saturate", "saturated for", "peak", "rebuilt", "doubtful samples")


def archive_page(documents: Mapping[str, Document], failures: Mapping[str, str]) -> str:
    """It belongs in the folder that holds the results."""
    saturated = saturated_cts(documents)
    records = {name for name, _ in saturated}
    ranked = (_link(name, documents[name]) + _ranked(channel) for name, channel in saturated)
    unanalysed = {name for name, document in documents.items() if not _analysed(document)}
    causes = {name: "; ".join(documents[name]["warnings"]) for name in unanalysed} | dict(failures)
    failed = (elements("td", (name, causes[name])) for name in sorted(causes))
    others = (
        _link(name, documents[name]) + elements("td", ["; ".join(documents[name]["warnings"])])
        for name in sorted(documents.keys() - records - unanalysed)
    )
    sections = (
        ("Saturated, the worst first", "ranked", html_table(RANKED, ranked)),
        ("No result", "prose", html_table(("record", "cause"), failed)),
        ("No saturation flagged", "prose", html_table(("record", "warnings"), others)),
    )
    run = counted(len(documents) - len(unanalysed), "record")
    headline = f"No saturation was flagged in {run}."
    if saturated:
        headline = f"{counted(len(saturated), 'CT')} saturated, in {len(records):,} of {run}."
    return Template(resource("archive.html")).substitute(
        style=resource("report.css"),
        level="saturated" if saturated or causes else "clear",
        headline=headline + f" {len(causes):,} more gave no result." * bool(causes),
        sections="".join(
            f'<h2>{title}</h2><div class="{kind}">{table}</div>' for title, kind, table in sections if table
        ),
        version=markup(product_version()),
        hint="Run with --report to have each record linked to its own page."
        * any(f"{name}.html" not in document["outputs"] for name, document in documents.items()),
    )


def _analysed(document: Document) -> bool:
    return any(channel["core_rates"] for channel in document["channels"])


def _link(name: str, document: Document) -> str:
    """The record's cell, with its station and date below its name."""
    text = markup(name)
    if f"{name}.html" in document["outputs"]:
        text = f'<a href="./{quote(name, safe="", errors="surrogateescape")}.html">{text}</a>'
    origin = " · ".join(filter(None, (document["station"], (document["start"] or "")[:19].replace("T", " "))))
    return f'<td>{text}<div class="muted">{markup(origin)}</div></td>'


def _ranked(channel: Document) -> str:
    share, seconds, unit = channel["largest_correction_percent"] / 100, channel["time_to_saturate"], channel["unit"]
    counts = {kind: channel[f"{kind}_samples"] for kind in ("unsure", "clipped", "unanalysed")}
    figures = (
        "-" if seconds is None else milliseconds(seconds),
        f"{in_milliseconds(channel['saturated_seconds']):.0f} ms",
        *(f"{figure(channel[peak])} {unit}" for peak in ("peak_before", "peak_after")),
        ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count),
    )
    return (
        elements("td", [f"{channel['number']} {channel['name']}"])
        + f'<td><meter value="{share:.3f}"></meter>{percent(share)}</td>'
        + elements("td", figures)
    )
