"""The keys of interactive maps, in HTML. Those of GeoPandas need libraries from the web."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._utils.formatting import format_number
from .legends import NO_VALUE, Legend
from .webpage import as_text

OPACITY = 0.85
_MOST_CLASSES, _MOST_CATEGORIES = 12, 40


def key_html(title: str, entries: Iterable[str]) -> str:
    heading = f"<b>{as_text(title)}</b>" * bool(title)
    return f'<div class="ss-key">{heading}{"".join(entries)}</div>'


def swatch(label: str, fill: str | None = None, border: str = "1px solid #999") -> str:
    style = f"background:{fill or 'none'}; border:{border}; opacity:{OPACITY}"
    return f'<span><i style="{as_text(style)}"></i>{as_text(label)}</span>'


def legend_swatches(legend: Legend, no_value: str = "") -> list[str]:
    """With one for the places that have no value, if `no_value` names them."""
    swatches = list(map(swatch, legend.labels, legend.colours))
    return swatches + [swatch(no_value, NO_VALUE)] * bool(no_value)


def drawn_swatches(values: pd.Series, colours: pd.Series, options: dict[str, Any]) -> list[str]:
    """The key to the colours that GeoPandas gave these values, with these options."""
    missing = colours[values.isna()].dropna()
    label = options.get("missing_kwds", {}).get("label", "no value")
    drawn = pd.DataFrame({"value": values, "colour": colours}).dropna()
    if values.dtype.kind in "iuf" and not (options.get("categorical") or options.get("categories")):
        drawn = drawn.sort_values("value")
        ends = drawn.groupby("colour", sort=False)["value"].agg(["min", "max"])
        if len(ends) > _MOST_CLASSES and not options.get("scheme"):
            swatches = [_ramp(ends["min"], ends["max"].max())]
        else:
            spans = (" to ".join(dict.fromkeys(map(_number, row))) for row in ends.to_numpy())
            swatches = list(map(swatch, spans, ends.index))
    else:
        drawn = drawn.drop_duplicates("value")
        drawn = drawn.iloc[np.argsort(pd.Categorical(drawn["value"]).codes)]
        swatches = list(map(swatch, drawn["value"][:_MOST_CATEGORIES], drawn["colour"]))
        swatches += [f"and {len(drawn) - len(swatches):,} more"] * (len(drawn) > len(swatches))
    return swatches + [swatch(label, colour) for colour in missing[:1]]


def _ramp(starts: pd.Series, top: float) -> str:
    """A bar in which each colour stands at the lowest value that has it."""
    low = starts.iloc[0]
    stops = ",".join(f"{colour} {(at - low) / (top - low):.1%}" for colour, at in starts.items())
    bar = f'<i class="ramp" style="background:linear-gradient(90deg,{as_text(stops)})"></i>'
    return f"<span>{_number(low)}{bar}{_number(top)}</span>"


def _number(value: float) -> str:
    return format_number(value) if value % 1 else f"{value:,.0f}"
