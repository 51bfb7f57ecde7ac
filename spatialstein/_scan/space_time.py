"""Hot spots in space and time: from the records to the result."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from .._data.calendar import Calendar
from .._data.grouping import note_grouping
from .._report.table import with_summary
from .._utils.arrays import Floats, Integers, Progress, present, sub_progress
from .._utils.formatting import pluralize
from .._utils.notes import Advice, InputError, Notes, Option
from .baseline import Baseline
from .circles import CaseModel, Cluster, rank_p_values
from .clusters import Clusters
from .companions import first_of_groups
from .counts import Tally, as_covered, in_periods, pooled, with_sound_rows
from .cylinders import CylinderScan
from .findings import Course, dated_table, note_lasting, without_echoes
from .overdispersion import as_independent, dispersion_over_time
from .records import Records
from .rhythms import as_strata, has_shared_course, local_rhythms
from .search import Search
from .time_summary import SpaceTimeSummary
from .windows import Windows, accumulate

_FEWEST_PERIODS = 3
_RECENT = {"day": 14, "week": 8, "month": 6, "year": 5}  # the longest emerging cluster, by default
# Counts that a run looks at. Beyond the first, the search is thinned to the second.
_AFFORDABLE, _QUICK, MAX_WORK = 1.2e8, 3e7, 2e9


@dataclass(frozen=True)
class Timing:
    """The arguments of `find_hotspots` that need dates."""

    period: str | None
    emerging: bool
    max_periods: int | None
    adjusts: bool
    seeks_groups: bool
    exact: bool

    def windows(self, calendar: Calendar) -> Windows:
        n, period = len(calendar), calendar.period
        if n < (needed := max(_FEWEST_PERIODS, (self.max_periods or 0) + 1)):
            remedy = Option("period" if n < _FEWEST_PERIODS else "max_periods")
            raise InputError(
                f"The records cover only {pluralize(n, period)} ({calendar.word()}), and this scan "
                f"needs at least {needed:,}. Give a longer history"
                + f", or a shorter {remedy}" * (period != "day" or n >= _FEWEST_PERIODS)
                + "."
            )
        longest = self.max_periods or min(n // 2, _RECENT[period] if self.emerging else n)
        return Windows(longest if self.emerging else n, longest, self.emerging)


def scan_in_time(
    records: Records,
    search: Search,
    timing: Timing,
    exposure: str | None,
    notes: Notes,
    progress: Progress,
) -> gpd.GeoDataFrame:
    """The clusters, with their summary."""
    records = with_sound_rows(records, exposure, notes)
    records, calendar = in_periods(records, timing.period, timing.emerging, notes)
    windows, points = timing.windows(calendar), records.places
    tally = Tally(records if timing.exact else pooled(records, notes), calendar)
    tally.check_size(len(calendar))
    places, (first, spot), sizes = tally.records.places, tally.spots, tally.exposure(notes)
    counts, order = tally.count(records.cases), KDTree(places.centres[first]).indices

    events = _count_events(tally, notes) if timing.seeks_groups else counts
    rhythms = local_rhythms(events, calendar, order) if timing.adjusts else {}
    baseline = Baseline(events, as_strata(rhythms, len(calendar)))
    dispersion = dispersion_over_time(baseline) if timing.seeks_groups else None
    if dispersion is not None and dispersion > 1:
        note_grouping(dispersion, notes)
        events = as_independent(baseline, dispersion)
    by_period = sizes is None or bool(rhythms)
    keeps_totals = by_period or (timing.adjusts and calendar.period != "year")
    baseline = Baseline(events, baseline.strata, sizes, by_period, keeps_totals)

    totals = events.sum(axis=1)
    model = CaseModel(
        1.0 * totals if sizes is None else sizes.sum(axis=1), int(totals.sum()), False
    )
    scan = CylinderScan(**search.circles(places, first, model), **_following(baseline, windows))
    cases = accumulate(events[:, -windows.n_periods :])
    found: list[Cluster] = []
    strongest: list[Cluster] = []
    highest: Floats = np.zeros(search.n_highest)
    if search.can_scan(model, notes):
        scan = _affordable(scan, timing.exact, places.side is not None, notes)
        if timing.adjusts and not baseline.by_period and _moves_as_one(scan, baseline, calendar):
            baseline = replace(baseline, by_period=True, keeps_totals=True)
            scan = replace(scan, **_following(baseline, scan.windows))
        highest = search.simulate(scan, totals, sub_progress(progress, 0.05, 0.85))
        scan = replace(scan, floor=highest[-1])
        strongest, among = scan.survey(cases)
        found = search.find(scan, cases, highest[-1], sub_progress(progress, 0.9, 1), among)
    progress(1.0)

    calendar = as_covered(calendar, records)
    shown = found or strongest
    runs = [scan.best_window(cases, each.places, len(calendar))[1] for each in shown]
    if found and baseline.by_period:
        found, runs = without_echoes(found, runs, baseline, highest[-1], notes)
        shown = found
    expected = (baseline if events is counts else replace(baseline, counts=counts)).expected
    courses = [
        Course(periods, counts[own].sum(axis=0), expected[own].sum(axis=0))
        for (own, _), periods in zip(shown, runs, strict=True)
    ]
    cells = [(each.places, run) for each, run in zip(shown, runs, strict=True)]
    excess = [(counts[own] - expected[own]).sum(axis=1) for own in cells]
    clusters = Clusters(shown, scan, places, first, spot, excess)
    p_values = rank_p_values(np.array([each.llr for each in shown]), highest, search.runs)
    table = dated_table(clusters, courses, p_values, calendar, int(counts.sum()), sizes)
    best = table.drop(columns=["cluster", "p_value"])[:1].to_dict("records")
    if timing.emerging:
        table.insert(list(table).index("p_value") + 1, "recurrence", 1 / p_values)
    if not found:
        table, courses, clusters = table[:0], [], replace(clusters, found=[])
    if sizes is not None:
        note_lasting(courses, notes)
    shapes, is_grouped = clusters.shapes(), model.n_cases != counts.sum()
    drawn = np.bincount(records.at, records.cases, len(points.rows))
    summary = SpaceTimeSummary(
        **search.told(),
        model="permutation" if sizes is None else "poisson",
        against="history" if sizes is None else "exposure",
        exposure=exposure,
        n_cases=int(counts.sum()),
        n_controls=None,
        n_zones=len(first),
        n_outside=places.n_outside,
        n_clusters=len(found),
        variance="clustered" if is_grouped else "poisson",
        dispersion=counts.sum() / model.n_cases if timing.seeks_groups else None,
        critical_llr=float(highest[-1]),
        period=calendar.period,
        start=str(calendar.first[0]),
        end=str(calendar.last[-1]),
        n_periods=len(calendar),
        emerging=timing.emerging,
        max_periods=windows.longest,
        n_events=model.n_cases,
        adjusted=("period",) * baseline.by_period + tuple(rhythms),
        strongest=best[0] if best else None,
        notes=tuple(notes),
        _places=replace(points, rows=points.rows.assign(cases=drawn, size=drawn)),
        _clusters=table,
        _shapes=shapes,
        _members=clusters.members,
        _names=clusters.names,
        _records=[tally.labels(a.places, b.periods) for a, b in zip(found, courses, strict=True)],
        _calendar=calendar,
        _courses=courses,
        _totals=counts.sum(axis=0),
    )
    geometry = gpd.GeoSeries(shapes, crs=places.projection.source)
    return with_summary(gpd.GeoDataFrame(table.copy(), geometry=geometry), summary)


def _count_events(tally: Tally, notes: Notes) -> Integers:
    """By place and period, with each tight group of records as one."""
    records = tally.records
    cases, in_metres = records.cases.copy(), records.places.projection.source is not None
    rows = np.flatnonzero(cases)
    later = rows[~first_of_groups(records.xy[rows], records.days[rows], in_metres=in_metres)]
    if len(later):
        notes.add(
            "groups-counted-once",
            f"The records come in tight groups, as from one household or one incident: "
            f"{len(later):,} of {len(rows):,} lie at or beside an earlier one, within days. The "
            "test counts each group once. ",
            Advice("{variance='poisson'} takes the records to be independent."),
        )
    cases[later] = 0
    return tally.count(cases)


def _following(baseline: Baseline, windows: Windows) -> dict[str, Any]:
    """The fields of a scan that depend on its baseline."""
    n = windows.n_periods
    expected = accumulate(baseline.expected[:, -n:])
    return {"expected": expected, "windows": windows, "draw": partial(baseline.draw, n)}


def _affordable(scan: CylinderScan, exact: bool, is_pooled: bool, notes: Notes) -> CylinderScan:
    if not exact and scan.work() > (_QUICK if is_pooled else _AFFORDABLE):
        scan = scan.coarsened(_QUICK)
        notes.add(
            "search-thinned",
            "To save time, large circles were tried around fewer centres"
            + ", and long runs of periods in steps" * (scan.windows.fineness is not None)
            + ". The p-values hold, but a cluster's edges are rougher. ",
            Advice("{exact} tries all."),
        )
    if (work := scan.work()) > MAX_WORK:
        raise InputError(
            f"This search is {work / MAX_WORK:,.1f} times as large as the limit. "
            + Advice("Give a longer {period}, or a smaller {max_periods} or {max_radius}")
            + f", or leave out {Option('exact')}" * exact
            + "."
        )
    return scan


def _moves_as_one(scan: CylinderScan, baseline: Baseline, calendar: Calendar) -> bool:
    """Whether the rest of the map rises and falls with the strongest cluster, as in a season."""
    cases = accumulate(baseline.counts[:, -scan.windows.n_periods :])
    for places, _ in replace(scan, floor=np.inf).survey(cases)[0]:
        _, window = scan.best_window(cases, places, len(calendar))
        return has_shared_course(
            baseline.counts, present(baseline.exposure), calendar.period, places, window
        )
    return False
