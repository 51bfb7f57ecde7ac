"""A table of rates by zone, in words and in figures."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from .._data.lines import LineRegion
from .._data.region import Region
from .._report import plotting
from .._report.hiding import describe_hiding
from .._report.overlay import Over, refuse_over
from .._report.text import Report, Table
from .._utils.formatting import format_list, pluralize
from .._utils.notes import InputError, Note, Option
from .._utils.units import Scale, Unit, get_unit
from .._utils.wording import count_events
from .effects import Effects
from .figures import draw_chart, draw_effects, draw_map, list_effects
from .method import describe_method
from .printout import write_report
from .rate_view import comparable, describe_adjustment, headline, view_rates
from .result import ZoneResult
from .view import View


@dataclass(frozen=True)
class SteinSummary:
    """What the Stein estimator did in a table of zones."""

    prior: str | None
    """The column, or None where it came from the other zones."""
    n_lowered: int
    n_conflicts: int
    gain: float | None
    """The share of the counts' squared error that was saved, as estimated from these counts."""
    gain_stderr: float | None


@dataclass(frozen=True, kw_only=True)
class ZonalSummary(ZoneResult):
    """What holds for the zones as a whole."""

    method: str
    level: float
    n_zones: int
    n_empty: int
    """The zones with no point of any group."""
    n_points: int
    """The points in any zone, each counted once. It may leave out hidden counts."""
    n_outside: int | None
    """None if it is small, and small counts are hidden."""
    n_high: int
    """The rows whose signal is "high", as `n_low` for "low"."""
    n_low: int
    n_hidden: int
    """The rows whose counts are hidden."""
    pooled: float
    """All the counts, of all groups, over all the area or exposure."""
    overall: dict[Any, float] | None
    """With groups, each one's own rate, which its zones are held against."""
    area_unit: str | None
    exposure: str | None
    weight: str | None
    standardized: bool
    """Whether there were strata, so that rates are observed over expected counts."""
    variance: str
    """The one that was used: "poisson" or "clustered"."""
    dispersion: float | None
    """With "clustered", the factor on the variances; with groups, the largest."""
    by: str | None
    columns: dict[str, str]
    """The name in the table of each new column, which differs where the zones had it already."""
    notes: tuple[Note, ...]
    stein: SteinSummary | None = None
    standard: str | None = None
    """The standard population of `adj_rate`: its name, or "custom"."""
    adj_overall: float | dict[Any, float] | None = None
    """That rate in all the zones together, or by group. None with suppressed or hidden counts."""
    _effects: tuple[Effects, ...] = field(default=(), repr=False, compare=False)
    _rates: pd.DataFrame = field(repr=False, compare=False)
    """The new columns by their own names; `label`, `zone`, `group`, its `code`, `size`,
    `overall`, the covariates' `tilt` on that and, with a standard, the `crude` rate."""
    _zones: Region | None = field(repr=False, compare=False)
    _typical: float = field(repr=False, compare=False)
    _crude: float | None = field(repr=False, compare=False)
    """With strata, the rate that a ratio of 1 stands for."""
    _is_partial: bool = field(repr=False, compare=False)
    """Whether `n_points` leaves out hidden counts, and the overall rates are estimates."""
    _group_columns: list[str] = field(repr=False, compare=False)
    _groups: dict[int, str] = field(repr=False, compare=False)
    """Their names by code, in their natural order."""
    _strata: tuple[str, ...] = field(repr=False, compare=False)
    _weighed: tuple[str, ...] = field(repr=False, compare=False)
    """Those of the strata that the standard has weights by."""
    _count: str | None = field(repr=False, compare=False)
    """What a table's counts are, if their column's name says so."""
    _years: float | None = field(repr=False, compare=False)
    _score: Callable[[], float | None] = field(repr=False, compare=False)
    _afresh: Callable[[int, Iterable[Note]], Any] | None = field(repr=False, compare=False)
    """It makes the table again without its small counts. A result that hides has none."""

    @cached_property
    def thinning_score(self) -> float | None:
        """How much shrinkage helped on this data: 1 is not at all, and about 0.5 is the most.

        It is the shrunk rates' squared error over the raw rates', when a random half of the points
        predicts the other half. It is worked out when first asked for, and is None for
        the other methods, with under 10 points, with covariates, or with hidden counts.
        """
        return self._score()

    @property
    def effects(self) -> pd.DataFrame | None:
        """With covariates, a row for the intercept and for each term; with `by`, for each group.

        `coef` and `se` are per unit of the covariate. `ratio` is the rate ratio for a `step` of it,
        or against the commonest class, with its interval `ci_low` to `ci_high`, and `p_value`.
        """
        if not self._effects:
            return None
        table = pd.concat([own.table for own in self._effects])
        if self.by is None:
            return table
        groups = pd.Series([own.group for own in self._effects for _ in own.table.index])
        return table.set_axis(pd.MultiIndex.from_arrays([groups.rename(self.by), table.index]))

    def to_frame(self) -> pd.DataFrame:
        """Return one row, without the `effects`."""
        return super().to_frame().drop(columns="effects")

    def to_dict(self) -> dict[str, Any]:
        """Return the public fields, the thinning score, and the rows of the effects."""
        stein = None if self.stein is None else asdict(self.stein)
        effects = [
            {"group": own.group, **row}
            for own in self._effects
            for row in own.table.reset_index().to_dict("records")
        ]
        more = {"stein": stein, "thinning_score": self.thinning_score, "effects": effects or None}
        return super().to_dict() | more

    def plot(
        self,
        group: Hashable = None,
        *,
        relative: bool = False,
        raw: bool = False,
        over: Over = None,
    ) -> "plotting.Figure":
        """Draw a map of the estimates, with the highest zones by name; with no shapes, a chart.

        Covariates get a map of what they leave unexplained, with their effects.

        Parameters
        ----------
        group : optional
            With `by`, draw only this one.
        relative : bool, default False
            Draw the rates over the overall rate, on a scale that diverges at 1.
        raw : bool, default False
            Draw the raw rates beside the estimates. A chart always has them.
        over : layer or list of layers, optional
            Such as streets or stations, to draw on top.
        """
        view = view_rates(self, relative=relative, raw=raw)
        if group is not None:
            view = view.only([self._find_group(group)])
        if self._zones is not None:
            shown = comparable(self, view) if group is None else view
            axes = draw_map(shown, self._zones, over, raw=raw)
            figure = plotting.get_figure(axes[0])
        else:
            refuse_over(over)
            axes = []
        if self._effects and not relative and (axes or not raw):
            figure = draw_effects(axes, view, self._effects)
        elif not axes:
            figure = draw_chart(view)
        which = f"by {self.by}" if group is None else f"of which {self.by} {group} is shown"
        below = self._counted_in(), which * (self.by is not None), describe_adjustment(self, view)
        return plotting.set_heading(figure, headline(self, view), ", ".join(filter(None, below)))

    def _find_group(self, group: Hashable) -> int:
        values = self._rates.groupby("code")["group"].first()
        for code, name in self._groups.items():
            if str(group) in (name, str(values.get(code))):
                return code
        known = format_list(values if self._groups else ())
        raise InputError(f"There is no group {group!r} to draw. The groups are {known}.")

    def _view(self) -> View:
        return view_rates(self)

    def _tables(self, frame: pd.DataFrame | None) -> list[Table]:
        view = self._view()
        return view.report_tables() + ([list_effects(view, self._effects)] if self._effects else [])

    def _method(self) -> str:
        return describe_method(self)

    def _without_small(self, below: int) -> Any:
        if self._afresh is None:
            raise InputError(
                f"This result hides counts already, and no longer has them. Give "
                f"{Option('hide_below', below)} to the result that it was made from."
            )
        return self._afresh(below, self.notes)

    @property
    def _on_lines(self) -> bool:
        return isinstance(self._zones, LineRegion)

    @property
    def _noun(self) -> str:
        is_grid = self._zones is not None and self._zones.is_grid
        return "line" if self._on_lines else "cell" if is_grid else "zone"

    @property
    def _is_shrunk(self) -> bool:
        has_none = self.by is None and any(n.code == "nothing-to-pool" for n in self.notes)
        return self.method == "shrink" and not has_none

    @property
    def _against(self) -> str:
        """What the signals are held against."""
        if self._effects:
            return "what the covariates explain"
        return "the overall rate" if self.by is None else "its group's overall rate"

    @property
    def _covariates(self) -> list[str]:
        names = (term.variable.name for own in self._effects for term in own.terms.items)
        return list(dict.fromkeys(names))

    def _counted(self) -> str:
        if self._count is not None and not self._wording.label:
            return f"{self.n_points:,} {self._count}"
        return count_events(self.n_points, weighted=self.weight is not None)

    def _counted_in(self) -> str:
        over = "Over " * self._is_partial
        return f"{over}{self._counted()} in {pluralize(self.n_zones, self._noun)}"

    def _hiding(self) -> str:
        return describe_hiding(self._wording.hide_below) if self._afresh is None else ""

    @property
    def _is_ratio(self) -> bool:
        """Whether the exposure is an expected count: by its total, or nearly so and by its name."""
        if self.exposure is None or self.standardized or self._on_lines:
            return self.standardized
        named = re.match(r"(?i)e$|exp($|[^o])|.*expected", str(self.exposure))
        return abs(self._typical - 1) < 1e-3 or bool(named and 0.5 < self._typical < 2)

    @property
    def _shows_ratio(self) -> bool:
        """A scale of the user's own turns a ratio into a rate, unless it is for `adj_rate`."""
        return self._is_ratio and (self._wording.factor is None or self.standard is not None)

    def _scale(self) -> Scale:
        typical = self._typical or self._rates["ci_high"].median()
        if self._shows_ratio:
            return Scale(1, Unit("expected"))
        if self._is_ratio and self._crude is None:
            return Scale.suiting(1, Unit("expected"))
        if self.exposure is None and self.area_unit is not None:
            return Scale.suiting(typical, get_unit(self.area_unit), self._years)
        if self._on_lines:
            return Scale.suiting(typical, Unit(f"{self.area_unit} × {self.exposure}"))
        return replace(self._exposure_scale(typical), standard=self._crude)

    def _direct_scale(self) -> Scale:
        return self._exposure_scale(self._crude or 0)

    def _exposure_scale(self, typical: float) -> Scale:
        # A column such as births74 says what its units are.
        word = re.fullmatch(r"([a-z]{3,}s|people)(\d\d|_?(19|20)\d\d)?", str(self.exposure))
        plural = word[1] if word and self._wording.factor else f"units of {self.exposure}"
        return Scale.suiting(typical, Unit(plural, singular=f"unit of {self.exposure}"))

    @property
    def _mapped(self) -> str:
        is_direct = self.standard is not None and self._rates["adj_rate"].notna().any()
        return "rel_risk" if self._effects else "adj_rate" if is_direct else "intensity"

    def _report(self) -> Report:
        return write_report(self)
