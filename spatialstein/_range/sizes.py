"""The Red List's measures of one species, and the sizes of criterion B."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import geopandas as gpd
from pyproj import CRS
from shapely import Geometry

from .._utils.arrays import Floats
from .._utils.notes import Note
from .._utils.units import AreaUnit
from .extent import Extent

B1_KM2 = {"CR": 100, "EN": 5000, "VU": 20_000}
B2_KM2 = {"CR": 10, "EN": 500, "VU": 2000}


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The two measures, and the lowest threshold of criterion B that each is under."""

    eoo: float
    aoo: float
    b1_under: str
    b2_under: str


NO_SIZES = Sizes(eoo=math.nan, aoo=math.nan, b1_under="", b2_under="")


@dataclass(frozen=True, kw_only=True)
class RangeMetrics(Sizes):
    """Those of one species. Areas are in `unit`."""

    hull_area: float = math.nan
    n_points: int = 0
    n_places: int = 0
    n_cells: int = 0
    n_coarse: int = 0
    fine: Sizes = NO_SIZES
    """Those without the coarse records."""
    notes: tuple[Note, ...]
    unit: AreaUnit = field(repr=False)
    cell_size: float
    hull: Geometry | None = field(default=None, repr=False)
    """In the points' CRS."""
    extent: Extent | None = field(default=None, repr=False, compare=False)
    origin: Floats | None = field(default=None, repr=False, compare=False)
    """A corner of the grid, in the plane of `extent`."""
    unmasked: Geometry | None = field(default=None, repr=False, compare=False)
    """What a mask leaves of the hull, in that plane."""


def metrics_table(
    results: Sequence[RangeMetrics], unit: AreaUnit, crs: CRS | None
) -> gpd.GeoDataFrame:
    suffix = unit.column.removeprefix("area")
    names = {f"eoo{suffix}": "eoo", f"aoo{suffix}": "aoo", "b1_under": "b1_under"}
    names |= {"b2_under": "b2_under", f"hull{suffix}": "hull_area"}
    names |= {name: name for name in ("n_points", "n_places", "n_cells", "n_coarse")}
    columns = {column: [getattr(r, name) for r in results] for column, name in names.items()}
    for name in "eoo", "aoo", "b1_under", "b2_under":
        columns[f"fine_{name.removesuffix('_under')}"] = [getattr(r.fine, name) for r in results]
    columns["notes"] = [" ".join(result.notes) for result in results]
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries([r.hull for r in results], crs=crs))
