"""Clusters by name, in the one table that figures, printouts and reports take columns from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from .._data.calendar import word_dates
from .._report.key import numbered_table
from .._report.overlay import name_by_overlay
from .._report.text import Table
from .._utils.formatting import format_number, pluralize, shorten

if TYPE_CHECKING:
    from .hotspot_summary import HotspotSummary

_MOST_NAMED = 5
_TITLES = {"high": "Hot spots", "low": "Cold spots", "both": "Hot and cold spots"}


def join_names(names: Sequence[str], letters: int) -> str:
    """The first few, as many as fit.

    >>> join_names([f"District {n}" for n in (11, 15, 10, 25, 12, 14)], 28)
    'District 11, 15 and 4 more'
    """
    noun = names[0].rstrip("0123456789") if len(names) else ""
    if noun.endswith(" ") and all(name.removeprefix(noun).isdigit() for name in names):
        names = [names[0], *(name.removeprefix(noun) for name in names[1:])]
    for n in range(min(len(names), _MOST_NAMED), 0, -1):
        text, more = ", ".join(names[:n]), f" and {len(names) - n:,} more" * (n < len(names))
        if len(text + more) <= letters or n == 1:
            return shorten(text, max(letters - len(more), 12)) + more
    return ""


def list_clusters(
    summary: "HotspotSummary", headings: Sequence[str], *, most: int, letters: int, remark: str = ""
) -> Table:
    """With those of these columns that the scan has. A place's name takes so many `letters`."""
    rows = summary._clusters[:most]
    middles = shapely.point_on_surface(summary._shapes_in_plane()[:most])
    others = name_by_overlay(middles, summary._over, summary._places.projection)
    names = (own or [other] for own, other in zip(summary._names, others, strict=False))
    shares = rows["observed"] / summary._cases_beside()[:most]
    columns = {
        "Where": [join_names(own, letters) for own in names],
        "Kind": [{"high": "hot", "low": "cold"}[own] for own in rows["kind"]],
        "Count": [f"{own:,}" for own in rows["observed"]],
        "Share": [f"{format_number(100 * own, 2)}%" for own in shares],
        "Expected": [format_number(own) for own in rows["expected"]],
        "Times": [format_number(own, 2) for own in rows["obs_exp"]],
        "Risk": ["infinite" if np.isinf(own) else format_number(own) for own in rows["rel_risk"]],
        "Size": [pluralize(own, summary._noun) for own in rows["n_zones"]],
        "LLR": [f"{own:,.2f}" for own in rows["llr"]],
        "p-value": [f"{own:.2g}" for own in rows["p_value"]],
    }
    columns["Kind"] *= summary.kind == "both"
    if "start" in rows:
        columns["When"] = list(map(word_dates, rows["start"], rows["end"]))
        columns["From"], columns["To"] = (
            [str(day.date()) for day in rows[name]] for name in ("start", "end")
        )
    if "recurrence" in rows:
        period = vars(summary)["period"]
        columns["Recurrence"] = [pluralize(round(own), period) for own in rows["recurrence"]]
    if len(rows) < summary.n_clusters:
        remark = f"The {len(rows):,} strongest of {summary.n_clusters:,}. {remark}"
    chosen = {name: columns[name] for name in headings if name in columns}
    return numbered_table(_TITLES[summary.kind], chosen, remark.strip())
