"""How a layer or a raster is to look, as plain data. This module stays light."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Column:
    name: Any


class Formula:
    """An expression of QGIS, with a `{}` for each column, value or other formula in it.

    The template is ours. Whatever comes from the user is one of the parts, and is quoted.
    """

    def __init__(self, template: str, *parts: Any) -> None:
        self.template, self.parts = template, parts

    @classmethod
    def all_of(cls, *tests: "Formula | None") -> "Formula":
        given = [test for test in tests if test is not None]
        return cls(" AND ".join(["{}"] * len(given)), *given)


OTHERWISE = Formula("ELSE")
"""It holds for the rows that no rule beside it takes."""


@dataclass(frozen=True)
class Symbol:
    """A polygon, a line, which has only the stroke, or a dot. Sizes are in millimetres."""

    fill: str | None = None
    stroke: str | None = None
    width: float = 0.1
    opacity: float = 1
    """That of the fill."""
    dashed: bool = False
    size: float = 1.2
    """A dot's diameter."""


@dataclass(frozen=True)
class Outline:
    """A line along the inside of the rim that polygons have together."""

    line: Symbol
    core: bytes | None
    """As WKB, their union less a hair: the borders in it are not drawn. With None, all are."""


@dataclass(frozen=True)
class Rule:
    """An entry of the legend. One with no symbol is the heading of its `rules`."""

    label: str
    symbol: Symbol | Outline | None = None
    where: Formula | None = None
    """Comparisons, and never a bare column or function: of such, QGIS would not draw the rows."""
    rules: Sequence["Rule"] = ()
    is_on: bool = True


@dataclass(frozen=True)
class Labels:
    """Text on the map, wherever there is room."""

    text: Formula
    where: Formula | None = None
    rank: int | None = None
    """Of bold labels, those of rank 0 are placed first. With None they are plain, and last."""
    place: Literal["inside", "over", "beside", "rim"] = "inside"
    """On a polygon: wholly inside it; overhanging if need be; outside if need be; or on its rim."""


@dataclass(frozen=True)
class LayerStyle:
    dimension: int
    """0 for points, 1 for lines and 2 for polygons."""
    legend: Rule
    labels: Sequence[Labels] = ()
    order: Sequence[Formula] = ()
    """Rows are drawn from the lowest of these to the highest."""
    closes_gaps: bool = False
    """Whether hairline holes, which the user's polygons left between them, are not drawn."""


@dataclass(frozen=True)
class RasterStyle:
    """Classes of the first band. A value at a break has the lower one."""

    title: str
    breaks: Sequence[float]
    colours: Sequence[str]
    opacities: Sequence[float]
    labels: Sequence[str]


Style = LayerStyle | RasterStyle
