"""Survey sites in words, in tables and on a map."""

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from .._crs.systems import is_local, reproject
from .._data.region import Region
from .._io.style import LayerStyle
from .._report import key, plotting
from .._report.cells import frame_table
from .._report.layers import MapLayer, ground_layer
from .._report.overlay import Over
from .._report.result import Result
from .._report.text import Report, Table
from .._utils.arrays import Floats, Integers
from .._utils.formatting import format_number, pluralize
from .._utils.notes import Note
from .._utils.units import get_area_unit
from .figures import MOST_NUMBERED, draw_sites
from .style import site_style


@dataclass(frozen=True)
class SiteSummary(Result):
    """What holds for a layer of survey sites."""

    n_sites: int
    """Without the spares."""
    n_spare: int
    """In all the strata."""
    n_strata: int
    """Those that have sites."""
    area: float
    """That the sites stand for together."""
    area_unit: str
    seed: int | None
    """With which the same sites come again; None if a generator was given."""
    notes: tuple[Note, ...]
    _region: Region = field(repr=False, compare=False)
    _xy: Floats = field(repr=False, compare=False)
    _stratum: Integers = field(repr=False, compare=False)
    _strata: pd.DataFrame = field(repr=False, compare=False)
    """The name, the number of sites and the area of each."""
    _attributes: pd.DataFrame = field(repr=False, compare=False)

    def plot(self, *, over: Over = None) -> "plotting.Figure":
        """Draw a map of the sites and spares, with their numbers. `over` is a layer to add."""
        is_spare, is_listed = np.arange(len(self._xy)) >= self.n_sites, 1 < self.n_strata <= 12
        ax = draw_sites(self._region, self._xy, is_spare, over, keyed=is_listed)
        figure = plotting.get_figure(ax)
        if is_listed:
            key.add_table(figure, self._list_strata(), self.n_strata)
        spares = f"Take {self._whose} spares in the order of their numbers." * bool(self.n_spare)
        bare = "So many numbers do not fit on the map." * (len(self._xy) > MOST_NUMBERED)
        plotting.set_caption(figure, f"{spares} {bare}".strip())
        below = f"Each stands for {self._each} · every place{self._within} had the same chance"
        return plotting.set_heading(figure, self._report().headline, below)

    def _style(self, table: gpd.GeoDataFrame) -> LayerStyle:
        return site_style(table, self._report().headline, has_spares=self.n_spare > 0)

    def _table_layers(self, table: pd.DataFrame) -> list[MapLayer]:
        numbers = table.iloc[:, 0].to_numpy()  # by place, since the user's may have its name
        is_spare, layers = numbers > self.n_sites, [ground_layer(self._region)]
        kinds = ("spare", is_spare, "S", plotting.MUTED), ("site", ~is_spare, "", plotting.ACCENT)
        for name, rows, mark, colour in kinds:
            style = {"color": colour, "marker_kwds": {"radius": 4}}
            names = [f"{mark}{number}" for number in numbers[rows]]
            layers.append(MapLayer(name, table[rows], style, names, is_numbered=True))
        return layers

    def _report(self) -> Report:
        facts = [
            ("Each stands for", self._each),
            ("Chance", f"the same for every place{self._within}"),
        ]
        if self.n_spare:
            facts.append(("Spares", f"take {self._whose} next one for a lost site, with its area"))
        facts += [] if self.seed is None else [("Seed", str(self.seed))]
        strata = f" in {self.n_strata:,} strata" * (self.n_strata > 1)
        spares = f", and {pluralize(self.n_spare, 'spare')}" * bool(self.n_spare)
        headline = f"{pluralize(self.n_sites, 'survey site')}{strata}{spares}"
        return Report(headline, facts, self.notes)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        sites = pd.DataFrame({"Site": np.arange(len(self._xy)) + 1})
        if self.n_spare:
            turns = np.arange(self.n_spare) // self.n_strata + 1
            sites["Spare"] = [""] * self.n_sites + [str(turn) for turn in turns]
        if self.n_strata > 1:
            sites["Stratum"] = self._strata["name"].to_numpy()[self._stratum]
        (x, y), crs = self._xy.T, self._region.crs
        if crs is None or is_local(crs):
            places, remark = {"x": np.char.mod("%.8g", x), "y": np.char.mod("%.8g", y)}, ""
        else:
            lon, lat = reproject(x, y, crs, CRS(4326))
            degrees = np.char.mod("%.5f", [lat, (lon + 180) % 360 - 180])
            places, remark = {"Latitude": degrees[0], "Longitude": degrees[1]}, "In WGS 84."
        others = self._attributes
        if "Stratum" in sites:
            others = others.loc[:, ~others.eq(sites["Stratum"], axis=0).all().to_numpy(bool)]
        table = frame_table("Sites", pd.concat([sites.assign(**places), others], axis=1), remark)
        return [table, *[self._list_strata()] * (self.n_strata > 1)]

    def _list_strata(self) -> Table:
        rows = [["Stratum", "Sites", f"{self._symbol} each"]]
        for name, n, area in self._strata.to_numpy():
            rows.append([name, f"{n:,}", format_number(area / n, 4)])
        return Table("Strata", rows)

    def _method(self) -> str:
        whole = f"Each of {self.n_strata:,} strata" if self.n_strata > 1 else "The study area"
        spares = (
            " Spares were drawn in order, each with the same chance for every place, and so that "
            "the sites with the first few spares are still well spread."
        )
        return (
            f"{whole} was cut into blocks of equal area, and one site was drawn at random in each "
            f"block, {self.n_sites:,} in all. Candidates were dealt out to 12 designs so that "
            "their Voronoi cells were nearly equal, which is Stevens and Olsen's (2004) measure "
            f"of spatial balance, and one design was taken at random. So every place{self._within} "
            "had the same chance, and the sum of each site's density times its area is an unbiased "
            f"estimate of the total (Horvitz and Thompson, 1952).{spares * bool(self.n_spare)}"
            + f" The seed was {self.seed}."
            * (self.seed is not None)
        )

    @property
    def _symbol(self) -> str:
        return get_area_unit(self.area_unit).symbol

    @property
    def _each(self) -> str:
        areas = (self._strata["area"] / self._strata["n"]).agg(["min", "max"])
        each = " to ".join(dict.fromkeys(format_number(area, 4) for area in areas))
        return f"{each} {self._symbol}, of {format_number(self.area, 4)} {self._symbol}"

    @property
    def _within(self) -> str:
        return " of a stratum" * (self.n_strata > 1)

    @property
    def _whose(self) -> str:
        return "a stratum's" if self.n_strata > 1 else "the"
