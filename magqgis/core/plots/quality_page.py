"""The quality report as one HTML page, with its figures inside."""

from __future__ import annotations

import base64
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import PurePath

import numpy as np
from matplotlib.figure import Figure

from ..files import FilePath, whole_file
from ..lines.flags import Check
from ..lines.quality import QualityReport
from ..progress import LOG_ONLY, Progress
from ..survey import format_time
from .figures import outline

_WORST_LISTED = 10
_MOST_MAP_POINTS = 150_000
_STYLE = """
body { font: 15px/1.45 sans-serif; color: #222; max-width: 62em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 0.8em 0 }
th, td { padding: 0.2em 0.9em; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
h2 { margin-top: 1.8em } img { max-width: 100% }
"""


def write_quality_page(
    report: QualityReport, path: FilePath, *, progress: Progress = LOG_ONLY
) -> None:
    survey, flags = report.track.survey, report.flags.columns
    title = escape(f"Quality of {PurePath(survey.name).name}")
    lengths = [report.track.distance(rows)[-1] for rows in survey.lines()]
    overview = (
        f"{len(survey):,} points on {len(lengths):,} lines, {sum(lengths) / 1000:,.1f} km in all."
    )
    if (times := survey.known("time")) is not None:
        overview += f" From {format_time(np.nanmin(times))} to {format_time(np.nanmax(times))} UTC."
    summary = []
    for check in report.checks:
        own = flags["length"][flags["check"] == check.name]
        checked = 0 if check.measure is None else np.isfinite(check.measure).mean()
        figures = [
            f"{check.limit:.3g} {check.unit}",
            f"{checked:.0%}",
            f"{len(own):,}",
            f"{own.sum() / 1000:,.2f}",
        ]
        summary.append(
            [check.name.capitalize(), *(["", "not checked", "", ""] if check.lacks else figures)]
        )
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f"<style>{_STYLE}</style></head><body><h1>{title}</h1><p>{overview}</p>",
        _table(["Check", "Limit", "Points checked", "Flagged stretches", "Flagged km"], summary),
    ]
    for done, check in enumerate(report.checks):
        progress.update(done / len(report.checks))
        parts.append(f"<h2>{check.name.capitalize()}</h2><p>{escape(check.definition)}</p>")
        parts.append(
            f"<p><em>{escape(check.lacks)}</em></p>" if check.lacks else _findings(report, check)
        )
    counts = Counter(zip(flags["line"], flags["check"]))
    made = [check.name for check in report.checks if not check.lacks]
    rows = (
        [name, *(str(counts[name, check] or "") for check in made)]
        for name in dict.fromkeys(survey.line_names())
    )
    flagged = [row for row in rows if any(row[1:])]
    if flagged:
        parts += [
            "<h2>Flagged stretches by line</h2>",
            _table(["Line", *map(str.capitalize, made)], flagged),
        ]
    with whole_file(path) as draft:
        draft.write_text("\n".join([*parts, "</body></html>\n"]), encoding="utf-8")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    return (
        "<table>\n" + row(headings, "th") + "".join(row(cells, "td") for cells in rows) + "</table>"
    )


def _findings(report: QualityReport, check: Check) -> str:
    flags = report.flags.columns
    own = np.flatnonzero(flags["check"] == check.name)
    worst = own[np.argsort(-np.abs(flags["value"][own]))[:_WORST_LISTED]]
    rows = [
        [
            flags["line"][index],
            np.format_float_positional(flags["value"][index], 3, fractional=False, trim="-"),
            f"{flags['length'][index]:,.0f}",
            format_time(start) if np.isfinite(start) else "",
        ]
        for index, start in zip(worst, flags["start_time"][worst])
    ]
    source = f"data:image/png;base64,{_picture(report, check)}"
    image = f'<img alt="Map and profile of the {check.name}" src="{source}">'
    if not rows:
        return f"{image}<p>Nothing is beyond the limit.</p>"
    return f"{image}<p>The worst stretches:</p>" + _table(
        ["Line", f"Value ({check.unit})", "Length (m)", "Start (UTC)"], rows
    )


def _picture(report: QualityReport, check: Check) -> str:
    """A map of the failing points, beside the measure through the whole survey."""
    track, fails, measure = report.track, check.fails, np.asarray(check.measure)
    figure = Figure(figsize=(10.5, 3.8), dpi=100, constrained_layout=True)
    plan, profile = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2, 3]})
    east, north = track.east - np.nanmin(track.east), track.north - np.nanmin(track.north)
    unit, size = ("km", 1000) if max(np.nanmax(east), np.nanmax(north)) > 3000 else ("m", 1)
    every = len(east) // _MOST_MAP_POINTS + 1
    plan.plot(
        east[::every] / size,
        north[::every] / size,
        ".",
        color="#b5b5b5",
        markersize=0.8,
        markeredgewidth=0,
    )
    every = int(fails.sum()) // _MOST_MAP_POINTS + 1
    plan.plot(
        east[fails][::every] / size,
        north[fails][::every] / size,
        ".",
        color="#d1402f",
        markersize=2.5,
    )
    plan.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    plan.set_aspect("equal", "datalim")
    profile.plot(*outline(np.arange(1, len(measure) + 1), measure), color="#1f63b0", linewidth=0.5)
    for limit in [check.limit] + [-check.limit] * bool((measure < 0).any()):
        profile.axhline(limit, color="#d1402f", linewidth=0.9, linestyle="--")
    if np.nanmax(np.abs(measure)) > 20 * check.limit:
        profile.set_yscale("symlog", linthresh=check.limit)
    profile.set(
        xlabel="Point, in recording order", ylabel=f"{check.name.capitalize()} ({check.unit})"
    )
    profile.ticklabel_format(axis="x", style="plain")
    profile.margins(x=0)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return base64.b64encode(buffer.getvalue()).decode()
