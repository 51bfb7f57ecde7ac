"""Zones on an interactive map."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._data.region import Region
from .._report.layers import MapLayer, classed_layers
from .._report.legends import Legend
from .._utils.formatting import format_number, format_percent

_INTERVALS = {"adj_rate": ("adj_low", "adj_high"), "rel_risk": ()}


def zone_layers(
    summary: Any,
    table: pd.DataFrame,
    mapped: str,
    zones: Region | None,
    signals: Mapping[str, str],
    groups: Sequence[str] = (),
    no_value: str = "no rate",
) -> list[MapLayer]:
    """The summary's table, coloured by the column that we call `mapped`. `signals` are in words."""
    legend: Legend = summary._legend()
    ours = pd.DataFrame(
        {own: table[name] for own, name in summary.columns.items() if name in table}
    )
    details, names = {}, None if zones is None else zones.names
    if ends := list(_INTERVALS.get(mapped, ("ci_low", "ci_high"))):
        details[f"{format_percent(summary.level)} interval"] = [
            "" if pd.isna(low) else f"{format_number(low)} to {format_number(high)}"
            for low, high in legend.factor * ours[ends].to_numpy(float)
        ]
    details["signal"] = ours["signal"].map(signals).fillna("none")
    return classed_layers(
        "zones", table, ours[mapped], legend, names=names, details=details,
        signals=(ours["signal"], signals), by=groups, no_value=no_value,
    )  # fmt: skip
