"""Results as short tables: of one record, and of an archive with the worst CT first."""

from collections.abc import Mapping

from ..records.csv.write import format_line
from ..terminal import counted, figure, table
from .document import Document
from .wording import in_milliseconds

HEADER = [
    "channel", "unit", "intervals", "first at s", "to saturate ms",
    "peak before", "after", "RMS before", "after", "correction %",
]  # fmt: skip
ALIGNMENT = "<<>>>>>>>>"
SUMMARY_FIELDS = (
    "saturated_seconds", "time_to_saturate", "peak_before", "peak_after", "rms_before", "rms_after",
    "largest_correction_percent", "clipped_samples", "unsure_samples", "unanalysed_samples",
)  # fmt: skip
MOST_INTERVALS, MOST_NAMES, MOST_ROWS = 4, 12, 30


def channel_row(channel: Document) -> list[str]:
    intervals, seconds = channel["intervals"], channel["time_to_saturate"]
    return [
        f"{channel['number'] or '='} {channel['name']}",
        channel["unit"],
        str(len(intervals)) if channel["core_rates"] else "not analysed",
        f"{intervals[0][0]:.4f}" if intervals else "-",
        "-" if seconds is None else f"{in_milliseconds(seconds):.1f}",
        *(figure(channel[name]) for name in ("peak_before", "peak_after", "rms_before", "rms_after")),
        f"{channel['largest_correction_percent']:.1f}",
    ]


def setting(inferred: Document, unit: str) -> str:
    return f"{figure(inferred['value'], 5)} {unit} ({inferred['source']})"


def headline(document: Document) -> str:
    rates = list(dict.fromkeys(figure(stretch["rate"]) for stretch in document["rates"]))
    listed = ", ".join(rates[:4]) + ", ..." * (len(rates) > 4)
    return (
        f"{counted(document['samples'], 'sample')}{f' at {listed} samples/s' * bool(rates)}, "
        f"{setting(document['frequency'], 'Hz')}; method {document['method']}, detector {document['detector']}, "
        f"looking {counted(document['delay_samples'], 'sample')} ahead"
    )


def levels(document: Document) -> list[str]:
    """The sets, then the levels used, with channels that share them on one line."""
    groups: dict[str, list[str]] = {}
    for channel in (each for each in document["channels"] if each["number"] and not each.get("passed_through")):
        text = f"rated {setting(channel['rated_current'], 'A')}, full scale {setting(channel['full_scale'], 'A')}"
        if channel["clip_level"]:
            text += f", clipped at {setting(channel['clip_level'], 'A')}"
        if channel.get("largest_fault_current"):
            text += f", faults up to {figure(channel['largest_fault_current'], 5)} A"
        if channel.get("scale"):
            text += f", {figure(1e3 * channel['scale'])} mV/A"
        groups.setdefault(text, []).append(str(channel["number"]))
    shared = (f"channel{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {text}" for text, numbers in groups.items())
    return [*map(set_line, document.get("sets", ())), *shared]


def set_line(found: Document) -> str:
    phases = ", ".join(name + " (inverted)" * (name in found["inverted"]) for name in found["phases"])
    parts = [f"{found['name']}: phases {phases} ({found['source']})"]
    if found["residual"]:
        scale = found["residual_scale"]
        times = {1: "", -1: "minus ", 1 / 3: "a third of ", -1 / 3: "minus a third of "}
        share = times.get(scale["value"], f"{figure(scale['value'])} times ")
        parts.append(f"{found['residual']} is {share}their sum ({'derived' if found['derived'] else scale['source']})")
    return "; ".join([*parts, *found["notes"]])


def record_table(document: Document) -> str:
    lines = [headline(document), *levels(document), ""]
    lines.append(table([HEADER, *map(channel_row, document["channels"])], ALIGNMENT))
    flagged = [channel for channel in document["channels"] if channel["intervals"]]
    others = [each["name"] for each in document.get("other_channels", ())]
    lines += [""] * bool(flagged or others)
    for channel in flagged:
        spans = [f"{start:.4f}-{end:.4f}" for start, end in channel["intervals"][:MOST_INTERVALS]]
        more = len(channel["intervals"]) - len(spans)
        lines.append(f"{channel['name']} saturated at {', '.join(spans)} s{f' and {more} more' * bool(more)}")
    if others:
        more = len(others) - MOST_NAMES
        lines.append(f"left out: {', '.join(others[:MOST_NAMES])}{f' and {more} more' * (more > 0)}")
    return "\n".join(lines)


def worst_first(documents: Mapping[str, Document]) -> list[tuple[str, Document]]:
    """(record, channel): CTs before residuals, flagged before unflagged, then by correction and time saturated."""

    def rank(row: tuple[str, Document]) -> tuple[float, ...]:
        name, channel = row
        sizes = (-channel["largest_correction_percent"], -channel["saturated_seconds"])
        return _is_residual(documents[name], channel), not channel["intervals"], *sizes

    return sorted(((name, channel) for name in sorted(documents) for channel in documents[name]["channels"]), key=rank)


def _is_residual(document: Document, channel: Document) -> bool:
    """It has its phases' flags but no CT, and its correction is a share of a peak that may be next to nothing."""
    return any(each["residual"] == channel["name"] for each in document.get("sets", ()))


def _cts(documents: Mapping[str, Document]) -> list[tuple[str, Document]]:
    return [(name, channel) for name, channel in worst_first(documents) if not _is_residual(documents[name], channel)]


def saturated_cts(documents: Mapping[str, Document]) -> list[tuple[str, Document]]:
    return [(name, channel) for name, channel in _cts(documents) if channel["intervals"]]


def archive_table(documents: Mapping[str, Document]) -> str:
    ranked = _cts(documents)
    flagged = len(saturated_cts(documents))
    rows = [[name, *channel_row(channel)] for name, channel in ranked[:MOST_ROWS]]
    shown = f"; the first {MOST_ROWS} are shown" * (len(ranked) > MOST_ROWS)
    return (
        table([["record", *HEADER], *rows], "<" + ALIGNMENT)
        + f"\n\n{flagged:,} of {counted(len(ranked), 'channel')} saturated{shown}"
    )


def archive_csv(documents: Mapping[str, Document], failures: Mapping[str, str]) -> bytes:
    header = ["record", "channel", "name", "unit", "intervals", "first_saturated", *SUMMARY_FIELDS, "problem"]
    lines = [format_line(header)]
    for name, channel in worst_first(documents):
        intervals = channel["intervals"]
        identity = [name, channel["number"], channel["name"], channel["unit"]]
        figures = [len(intervals), intervals[0][0] if intervals else None, *(channel[key] for key in SUMMARY_FIELDS)]
        lines.append(format_line([*identity, *figures, "; ".join(documents[name]["warnings"])]))
    lines += [format_line([name, *[None] * (len(header) - 2), failures[name]]) for name in sorted(failures)]
    return b"".join(lines)
