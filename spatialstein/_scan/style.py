"""How hot spots look in QGIS."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from .._data.calendar import word_dates
from .._io.style import LayerStyle, Rule, Symbol
from .._report import styles
from .._report.class_styles import class_tests
from .._report.legends import SIGNAL_COLOURS, Legend
from .._utils.formatting import format_number
from .._utils.wording import count_events

_MOST_DESCRIBED = 5


def cluster_style(
    table: gpd.GeoDataFrame, clusters: pd.DataFrame, legend: Legend, headline: str
) -> LayerStyle:
    """Each has its number and its class. The legend says what the first ones hold, and where."""
    found, tests = legend.classify(clusters["obs_exp"]), class_tests("obs_exp", legend)
    rules = []
    for n in sorted(set(found) - {-1}, reverse=True):
        is_low = bool((clusters["kind"][found == n] == "low").all())
        edge = SIGNAL_COLOURS["low" if is_low else "high"]
        symbol = Symbol(legend.colours[n], edge, 0.3, opacity=0.75, dashed=is_low, size=3)
        rules.append(Rule(f"{legend.labels[n]} {legend.title}", symbol, tests[n]))
    rules += [styles.remark(_describe(row)) for _, row in clusters[:_MOST_DESCRIBED].iterrows()]
    return LayerStyle(
        styles.dimension_of(table),
        Rule(headline, rules=rules),
        styles.ranks("cluster"),
        [styles.LARGEST_FIRST],
    )


def _describe(row: Mapping[str, Any]) -> str:
    parts = [
        row["place"],
        word_dates(row["start"], row["end"]) if "start" in row else "",
        f"{count_events(row['observed'], 'case')} for {format_number(row['expected'])} expected",
        f"p = {row['p_value']:.2g}",
    ]
    return f"{row['cluster']}: {'; '.join(filter(None, parts))}"
