"""How piles and gaps look in QGIS."""

from .._io.style import Column, Formula, Labels, LayerStyle, Rule, Symbol
from .._report import styles
from .._report.legends import HOT, SIGNAL_COLOURS
from .._utils.wording import name_events


def anomaly_style(headline: str) -> LayerStyle:
    """Each patch says what it holds, which also shows where a tiny one is."""
    red, blue = HOT[3], SIGNAL_COLOURS["low"]
    kinds = {
        "excess": ("too many", Symbol(red, red, 0.5, 0.3)),
        "gap": ("too few", Symbol(blue, blue, 0.4, 0.15, dashed=True)),
    }
    rules = [
        Rule(f"{kind}: {what} {name_events()}", symbol, styles.is_equal("kind", kind))
        for kind, (what, symbol) in kinds.items()
    ]
    counts = Column("observed"), Column("expected")
    held = Labels(
        Formula("{} || ' for ' || round({}, 1) || ' expected'", *counts), None, 0, "beside"
    )
    return LayerStyle(2, Rule(headline, rules=rules), [held], [styles.LARGEST_FIRST])
