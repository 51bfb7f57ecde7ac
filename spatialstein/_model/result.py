"""A fitted model as a result: its effects, its predictions and its words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.layers import PointsLike, as_layer
from .._data.points import coordinates_in, points_in
from .._data.raster import Band, Mapped
from .._data.window import WindowLike
from .._grids.extent import check_crs
from .._io.geotiff import GeoTiff
from .._report.overlay import Over
from .._report.plotting import set_heading
from .._report.result import Result
from .._report.text import Report, Table
from .._tables.columns import unused_names
from .._tables.groups import group_columns
from .._tables.roles import POINTS
from .._utils.arrays import Floats, Integers
from .._utils.formatting import format_list
from .._utils.notes import InputError, Note, Notes, Option
from .._utils.validation import check_positive
from .figure import draw_groups, draw_model
from .fitting import Fitted, Settings
from .given import CovariateLike, ExposureLike
from .prediction import Prediction, predict_map
from .printout import (
    describe_counted,
    describe_groups,
    describe_method,
    describe_model,
    list_effects,
)
from .scenario import lay_scenario
from .study import Study

if TYPE_CHECKING:
    from folium import Map
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class IntensityModel(Mapped, Result):
    """How the intensity, or the risk, follows some covariates.

    With `by`, `gain` and `n_points` have a value for each group, the tables have the group in
    their index, and ``model[group]`` is the model of one.
    """

    effects: pd.DataFrame = field(repr=False)
    """A row for the intercept, each measurement, and each class but the commonest: `coef` for a
    unit with its `se`, and the `ratio` for a `step` with its interval, and the `p_value`. In a
    smooth model they are the slope between the quartiles, and the p-value is the whole curve's."""
    curves: pd.DataFrame | None = field(repr=False)
    """Of a smooth model: at each `value` of each `covariate`, the `ratio` to its average."""
    gain: float | Floats
    """The mean log of the model over an even one, at points in blocks that it has not seen."""
    form: str
    variance: str
    level: float
    n_points: int | Integers
    n_left_out: int
    """The points outside the window, or with no value."""
    n_controls: int | None
    area_unit: str
    groups: tuple[Any, ...] | None
    notes: tuple[Note, ...]
    _study: Study = field(repr=False)
    _fits: tuple[Fitted, ...] = field(repr=False)
    _groups: pd.Series | None = field(repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def _assemble(
        cls,
        study: Study,
        fits: Sequence[Fitted],
        groups: pd.Series | None,
        settings: Settings,
        n_left_out: int,
        notes: Notes,
    ) -> "IntensityModel":
        return cls(
            **_of_fits(fits, groups),
            **vars(settings),
            n_left_out=n_left_out,
            n_controls=study.n_controls,
            area_unit=study.unit.name,
            notes=tuple(notes),
            _study=study,
        )

    def __getitem__(self, group: object) -> "IntensityModel":
        """Return the model of one group."""
        if self.groups is None or group not in self.groups:
            raise KeyError(
                f"{group!r} is no group. The groups are: {format_list(self.groups or ())}."
            )
        return replace(self, **_of_fits([self._fits[self.groups.index(group)]], None))

    def predict(
        self,
        covariates: Mapping[str, CovariateLike] | None = None,
        *,
        window: WindowLike | None = None,
        exposure: ExposureLike | None = None,
        cell_size: float | None = None,
    ) -> Prediction:
        """Map the fitted intensity or, with controls, the relative risk.

        Parameters
        ----------
        covariates : mapping, optional
            Other layers for some of the covariates, such as a future climate. One number or class
            holds everywhere. The rest stay as they were.
        window : GeoDataFrame, GeoSeries, polygon, Window or path, optional
            Another region. By default it is the model's own or, if the new rasters lie elsewhere,
            that of the first.
        exposure : path, Heatmap or (polygons, column), optional
            In place of the model's own.
        cell_size : float, optional
            The side of a cell, in metres. By default it suits the finest raster.

        Returns
        -------
        Heatmap
            It also has `extrapolated`, which is true in the cells where a covariate is beyond all
            that was fitted. Cells with no value, or with a new class, are NaN.
        """
        cell_size = None if cell_size is None else check_positive("cell_size", cell_size)
        if all(each is None for each in (covariates, window, exposure, cell_size)):
            return self._fitted_map
        own, notes = self._study, self._period()
        study = lay_scenario(own, covariates, window, exposure, notes)
        is_alike = study.region is own.region and cell_size is None and own.has_map
        like = self._fitted_map if is_alike else None
        is_own = covariates is None and window is None and exposure is None
        return self._map(study, cell_size, notes, like, is_own)

    def at(self, points: PointsLike) -> Floats:
        """Find the intensity, or the relative risk, at points.

        There is a value for each row: NaN if it lacks a covariate or is outside the window. The
        points need the columns that are covariates. With `by`, each group has a row of values.
        """
        study, notes = self._study, Notes()
        layer = as_layer(points, POINTS, notes)
        found = points_in(layer)[0]
        if len(np.unique(found.rows)) < len(found):
            raise InputError("The points have a MultiPoint. Explode it, so that each has a row.")
        if study.maps:
            check_crs(found, study.region, notes)
            xy = np.column_stack(coordinates_in(found, study.region.crs))
            inside = study.region.locator.covers(xy[:, 0], xy[:, 1])
            found, xy = found.take(inside), xy[inside]
        else:
            xy = np.column_stack([found.x, found.y])
        values, exposure = study.values_at(xy)
        study.fill_columns(values, found, notes)
        rates = np.full((len(self._fits), layer.n_rows), np.nan)
        exposure *= study.unit.size if study.exposure else 1
        rates[:, found.rows] = [fit.rate(values) * exposure for fit in self._fits]
        return rates[0] if self.groups is None else rates

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, by name, with the tables as lists of rows."""
        curves = None if self.curves is None else self._flat("curves").to_dict("records")
        return super().to_dict() | {"effects": self.to_frame().to_dict("records"), "curves": curves}

    def to_frame(self) -> pd.DataFrame:
        """Return the effects, with the term and any groups as columns."""
        return self._flat("effects")

    def plot(self, *, over: Over = None) -> "Figure":
        """Draw the effects, the fitted map and what is left unexplained; with `by`, the effects.

        `over` is a layer to add to the maps.
        """
        headline, study = self._report().headline, self._study
        if self.groups is None:
            fitted = self._fitted_map if study.has_map else None
            figure = draw_model(self._fits[0], study, fitted, self.level, over)
        elif over is None:
            figure = draw_groups(self._fits, list(map(str, self.groups)), study.much, self.level)
        else:
            raise InputError(
                f"With {Option('by')}, this figure has no map, so it takes no {Option('over')}. "
                "Draw the model's prediction, or the model of one group."
            )
        return set_heading(figure, headline, describe_counted(self._fits, study))

    def explore(self, **options: Any) -> "Map":
        """Draw the fitted map on an interactive one, as `Heatmap.explore` does."""
        return self.predict().explore(**options)

    @cached_property
    def _fitted_map(self) -> Prediction:
        notes = self._period()
        study = lay_scenario(self._study, None, None, None, notes)
        return self._map(study, None, notes, None, True)

    def _map(
        self, study: Study, size: float | None, notes: Notes, like: Prediction | None, is_own: bool
    ) -> Prediction:
        fits, groups, how = self._fits, self._groups, self._method()
        heat = predict_map(study, fits, groups, size, notes, like, is_own=is_own, fitting=how)
        return replace(heat, _wording=self._wording)

    def _period(self) -> Notes:
        """Every map of the model is for as long as its records, and so is shown on one scale."""
        return Notes(note for note in self.notes if note.code == "period")

    def _flat(self, name: str) -> pd.DataFrame:
        tables = [getattr(fit, name).reset_index(drop=name == "curves") for fit in self._fits]
        table = pd.concat(tables, ignore_index=True)
        if self._groups is None:
            return table
        rows = np.repeat(np.arange(len(tables)), [len(own) for own in tables])
        groups = group_columns(self._groups).iloc[rows].reset_index(drop=True)
        return groups.join(table.rename(columns=unused_names(groups, table, Notes())))

    def _as_band(self, option: str) -> Band:
        if self.groups is not None or self.n_controls is not None:
            raise InputError(
                f"{Option(option)} takes one intensity. Fit the model to the points of one group, "
                f"with no {Option('controls')} and no {Option('by')}."
            )
        return replace(self._fitted_map._as_band(option), name="the model")

    def _to_geotiff(self) -> GeoTiff:
        return self.predict()._to_geotiff()

    def _report(self) -> Report:
        if self.groups is None:
            return describe_model(self._fits[0], self._study, self._settings, self.notes)
        return describe_groups(self._fits, self.groups, self._study, self._settings, self.notes)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        has_peaks = self.groups is None and self._study.has_map
        peaks = self._fitted_map._places() if has_peaks else None
        effects = list_effects(self._fits, self.groups, self._study.much, self.level)
        return [*([peaks.table] if peaks else []), effects]

    def _method(self) -> str:
        return describe_method(self._fits, self._study, self._settings)

    @property
    def _settings(self) -> Settings:
        return Settings(self.form, self.variance, self.level)


def _of_fits(fits: Sequence[Fitted], groups: pd.Series | None) -> dict[str, Any]:
    """The fields that differ between groups."""
    names = "effects", "curves", "gain", "n_points"
    own = {
        "_fits": tuple(fits),
        "_groups": groups,
        "groups": None if groups is None else tuple(groups),
    }
    if groups is None:
        return own | {name: getattr(fits[0], name) for name in names}
    keys = pd.Index(list(groups), name=str(groups.name), tupleize_cols=False)
    for name in names:
        each = [getattr(fit, name) for fit in fits]
        if isinstance(each[0], pd.DataFrame):
            table = pd.concat(each)
            outer = keys.repeat([len(part) for part in each])
            own[name] = table.set_index([outer, table.index])
        else:
            own[name] = None if each[0] is None else np.array(each)
    return own
