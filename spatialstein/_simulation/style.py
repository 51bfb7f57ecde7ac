"""How survey sites and simulated points look in QGIS."""

from dataclasses import replace

import geopandas as gpd
import pandas as pd

from .._io.style import Column, Formula, Labels, LayerStyle, Rule, Symbol
from .._report import styles
from .._report.legends import GROUP_COLOURS

_BLUE, _WHITE = GROUP_COLOURS[0], "#ffffff"


def site_style(table: gpd.GeoDataFrame, title: str, *, has_spares: bool) -> LayerStyle:
    """Numbered dots, of which the spare ones are hollow."""
    site, spare = map(Column, table.columns[:2])  # by place, since the user's may have their names
    number, dot = Formula("{}", site), Symbol(_BLUE, _WHITE, 0.2, size=2.4)
    if not has_spares:
        return LayerStyle(0, Rule(title, dot), [Labels(number, rank=0)])
    is_main, is_spare = Formula("{} = 0", spare), Formula("{} > 0", spare)
    hollow = Symbol(_WHITE, _BLUE, 0.3, size=1.8)
    rules = [Rule("site", dot, is_main), Rule("spare", hollow, is_spare)]
    labels = [Labels(number, is_main, rank=0), Labels(Formula("'S' || {}", site), is_spare)]
    return LayerStyle(0, Rule(title, rules=rules), labels)


def pattern_style(title: str, replicate: str, n_replicates: int | None) -> LayerStyle:
    """Dots, of one replicate at a time. `replicate` is their column."""
    dot = Symbol(_BLUE)
    if n_replicates is None:
        return LayerStyle(0, Rule(title, dot))
    each = pd.DataFrame({replicate: range(1, n_replicates + 1)})
    rules = [
        replace(rule, label=f"replicate {rule.label}", symbol=dot) if rule.label.isdigit() else rule
        for rule in styles.Groups.of(each, [replicate]).one_at_a_time(lambda _: [])
    ]
    return LayerStyle(0, Rule(title, rules=rules))
