"""A model's prediction as a heat map, which knows where it extrapolates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from .._data.overlay import Overlay
from .._data.raster import Band
from .._grids.grid import Grid, check_size, choose_grid, round_down
from .._heatmap.places import Listed
from .._heatmap.result import Heatmap
from .._heatmap.smoother import Smoother, Surface
from .._utils.arrays import Floats, Mask
from .._utils.formatting import format_list, format_number
from .._utils.notes import InputError, Notes
from .._utils.units import get_area_unit
from .._utils.wording import name_events
from .fitting import Fitted
from .lattice import cell_area, find_finest, split_cells
from .peaks import list_peaks
from .study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BY_DEFAULT = 4_000_000  # cells, in all groups together
_HATCHED = "Hatched places are extrapolated."
_USELESS = "In blocks that it has not seen, the model does no better than an even map."
_NOTABLE = 0.001  # a share of the map


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(Heatmap):
    extrapolated: Mask = field(repr=False)
    """The cells in which a covariate is beyond all that was fitted."""
    _covariates: tuple[str, ...] = field(repr=False)
    _fitting: str = field(repr=False)
    """How the model was fitted, in words."""
    _is_own: bool = field(repr=False)
    _factors: Floats = field(repr=False)
    """What made the fitted maps add up to their counts, on these cells."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def to_dict(self) -> dict[str, object]:
        """Return the public fields, by name, with the share of cells that are extrapolated."""
        share = float(self.extrapolated[self._smoother.grid.cover > 0].mean())
        return super().to_dict() | {"extrapolated": share}

    def _at_plane(self, xy: Floats) -> Floats:
        grid = self._smoother.grid  # a class ends sharply, so nothing is interpolated
        rows, columns = grid.nearest_inside(*grid.cells_at(grid.position(xy)))
        return self.values[..., rows, columns]

    def _draw_more(self, axes: "Sequence[Axes]") -> None:
        style: dict[str, Any] = {"colors": "none", "hatches": ["//"], "origin": "upper"}
        for ax in axes if self.extrapolated.any() else ():
            extent, n_before = self._smoother.grid.extent, len(ax.collections)
            ax.contourf(1.0 * self.extrapolated, [0.5, 2], extent=extent, **style)
            for hatch in ax.collections[n_before:]:
                hatch.set(edgecolor="0.6", linewidth=0)

    def _counted(self) -> str:
        unit, grid = get_area_unit(self.area_unit), self._smoother.grid
        mapped = grid.cover[~np.isnan(self._bands[0])].sum() * grid.cell_size**2 / unit.size
        area = f"{format_number(mapped, 4)} {unit.symbol}"
        if self.relative:
            return f"{int(np.sum(self.n_points)):,} {name_events()} fitted; {area} mapped"
        total = format_number(float(np.sum(self.total)))
        return f"{total} {name_events()} expected in {area}{self._in_all}"

    @property
    def _unit(self) -> str:
        """It tells a model's file from a heat map's, whose peaks may be clusters."""
        return "modelled " * (not self.relative) + super()._unit

    def _places(self) -> Listed | None:
        return list_peaks(self)

    def _headline(self) -> str:
        found = super()._headline()
        return f"{'Modelled' if self._is_own else 'Predicted'}: {found[0].lower()}{found[1:]}"

    def _caption(self) -> str:
        lines = [_HATCHED] * bool(self.extrapolated.any())
        return " ".join(lines + [_USELESS] * bool(np.all(self.gain <= 0)))

    def _method(self) -> str:
        what = "relative risk" if self.relative else "intensity"
        where = "" if self._is_own else ", for other covariates, exposure or window than the fit's"
        return (
            f"{self._fitting} The map is the model's {what} in each cell of "
            f"{self._length(self.cell_size)}{where}. No points are smoothed into it, so it shows "
            "only what the covariates explain."
        )

    def _describe_detail(self) -> str:
        return f"a model of {format_list(self._covariates, 5)}"


def predict_map(
    study: Study,
    fits: Sequence[Fitted],
    groups: pd.Series | None,
    cell_size: float | None,
    notes: Notes,
    like: Prediction | None,
    *,
    is_own: bool,
    fitting: str,
) -> Prediction:
    """`like` is the fitted map, if this is to be compared with it. `is_own` if this is that map."""
    grid = _choose_grid(study, cell_size, len(fits)) if like is None else like._smoother.grid
    inside, unit, relative = grid.cover > 0, study.unit, study.n_controls is not None
    values, exposure = study.values_at(_places_in_cells(study, grid))
    exposure *= unit.size if study.exposure else 1
    bands = np.full((len(fits), *grid.shape), np.nan)
    bands[:, inside] = [fit.rate(values) * exposure for fit in fits]
    if np.isnan(bands).all():
        raise InputError(
            "No place has a value of each covariate. Check the CRS and the extent of each."
        )
    areas = grid.cover * grid.cell_size**2 / unit.size
    counts = np.array([fit.n_points for fit in fits])
    factors = np.ones(len(fits)) if like is None else like._factors
    if is_own and not relative:
        factors = np.array([fit.total for fit in fits]) / np.nansum(bands * areas, axis=(1, 2))
    bands *= factors[:, None, None]
    totals = 1.0 * counts if relative else np.nansum(bands * areas, axis=(1, 2))
    extrapolated = np.zeros(grid.shape, bool)
    if relative or not is_own:  # controls need not reach every part of the window
        extrapolated[inside] = _find_extrapolated(study, fits, values, notes, warns=not is_own)
    _note_blanks(study, values, notes)
    size = grid.cell_size
    surfaces = (
        Surface(grid, band, total, fit.gain, detail=size, finest=size, piled=0, kept=0)
        for band, total, fit in zip(bands, totals, fits, strict=True)
    )
    every = Prediction(
        values=bands,
        crs=study.region.projection.crs,
        transform=grid.transform,
        cell_size=size,
        total=totals,
        peak=np.nanmax(bands, axis=(1, 2)),
        detail=np.full(len(fits), size),
        gain=np.array([fit.gain for fit in fits]),
        n_points=counts,
        n_outside=0 * counts,
        bandwidth=None,
        relative=relative,
        area_unit=unit.name,
        groups=None if groups is None else tuple(groups),
        notes=tuple(notes),
        extrapolated=extrapolated,
        _smoother=Smoother(study.region, grid, None, "spread", "balanced"),
        _groups=groups,
        _surfaces=tuple(surfaces),
        _extents=(np.zeros(2),) * len(fits),
        _covariates=tuple(study.given),
        _fitting=fitting,
        _is_own=is_own,
        _factors=factors,
    )
    return cast(Prediction, every._band(0)) if groups is None else every


def _choose_grid(study: Study, cell_size: float | None, n_bands: int) -> Grid:
    outline = study.region.outline
    if cell_size is None:
        cell_size = choose_grid(outline, None, None).cell_size
        if (finest := find_finest(study.maps)) is not None:
            side = round_down(1.01 * math.sqrt(cell_area(finest)))
            cell_size = side / 2 ** max(round(math.log2(side / cell_size)), 0)
        least = math.sqrt(n_bands * outline.envelope.area / _MOST_BY_DEFAULT)
        cell_size = max(cell_size, round_down(1.3 * least))
    check_size(outline, cell_size, n_bands)
    return Grid.over(outline, cell_size)


def _places_in_cells(study: Study, grid: Grid) -> Floats:
    """A place of the window in each cell that has some of it: the centre, but along the edge."""
    blank = Band(
        np.broadcast_to(0.0, grid.shape), study.region.projection.crs, grid.transform, "", None
    )
    overlay = Overlay(blank, study.region)
    rows, columns = np.nonzero(grid.cover)
    cells = overlay.band.to_cells(blank.from_cells(np.column_stack([columns, rows]) + 0.5))
    xy, on_edge = overlay.from_cells(cells), np.flatnonzero(grid.cover[rows, columns] < 1 - 1e-9)
    pieces, owner = split_cells(overlay, cells[on_edge], 1)
    middle = (owner.searchsorted(np.arange(len(on_edge))) + np.bincount(owner) // 2).astype(int)
    xy[on_edge] = pieces[middle]
    return xy


def _find_extrapolated(
    study: Study, fits: Sequence[Fitted], values: Floats, notes: Notes, *, warns: bool
) -> Mask:
    beyond = np.array(
        [
            np.any([fit.is_beyond(variable, column, values[:, column]) for fit in fits], axis=0)
            for column, variable in enumerate(study.variables)
        ]
    )
    if (share := beyond.any(axis=0).mean()) > _NOTABLE:
        names = [
            own.name for own, cells in zip(study.variables, beyond, strict=True) if cells.any()
        ]
        (notes.warn if warns else notes.add)(
            "extrapolated",
            f"In {share:.1%} of the map, {format_list(names)} goes beyond all that was fitted, so "
            "the model only guesses there. The figure hatches those cells.",
        )
    return beyond.sum(axis=0) > 0


def _note_blanks(study: Study, values: Floats, notes: Notes) -> None:
    blank = np.isnan(values)
    if (share := blank.any(axis=1).mean()) > 10 * _NOTABLE:
        names = [
            own.name for own, cells in zip(study.variables, blank.T, strict=True) if cells.any()
        ]
        notes.add(
            "map-blank", f"{share:.0%} of the map is blank, with no value of {format_list(names)}."
        )
