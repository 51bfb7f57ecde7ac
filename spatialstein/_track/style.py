"""How home ranges look in QGIS."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import geopandas as gpd
import pandas as pd

from .._io.style import Formula, Labels, LayerStyle, Rule
from .._report import styles
from .._report.legends import GROUP_COLOURS
from .._tables.columns import unused_names
from .._utils.formatting import format_number, format_percent
from .._utils.notes import Notes
from .record import Settings


def range_style(table: gpd.GeoDataFrame, by: Sequence[str], settings: Settings) -> LayerStyle:
    """A colour for each animal, and a line for each share, with its area and interval."""
    wanted = "share", settings.unit.column, "ci_low", "ci_high"
    share, *areas = unused_names(by, wanted, Notes(quiet=True)).values()

    def rules(rows: pd.DataFrame, colour: str) -> list[Rule]:
        def describe(own: float) -> str:
            found = rows.loc[rows[share] == own, areas].iloc[0]
            area, low, high = map(format_number, found)
            known = f"{area} {settings.unit.symbol} ({low} to {high})"
            return f"range: {known if found.notna().all() else 'none'}"

        return styles.share_rules(rows[share], [colour], describe, opacity=0.12)

    title = f"Home range, with the {format_percent(settings.level)} interval of its area"
    shares = Labels(styles.name_share(share), rank=1, place="rim")
    if not by:
        legend = Rule(title, rules=rules(table, GROUP_COLOURS[0]))
        return LayerStyle(2, legend, [shares], [styles.LARGEST_FIRST])
    groups = styles.Groups.of(table, by)
    animals = [
        replace(rule, label=f"{name}, {rule.label}", where=Formula.all_of(test, rule.where))
        for code, ((name, test), colour) in enumerate(zip(groups.tests, cycle(GROUP_COLOURS)))
        for rule in rules(table[groups.codes == code], colour)
    ] + groups.others(2)
    names = Labels(Formula("{} || ' ' || {}", styles.name_group(by), shares.text), None, 1, "rim")
    return LayerStyle(2, Rule(title, rules=animals), [names], [styles.LARGEST_FIRST])
