"""Hot spots against a population."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np

from .._data.calendar import PERIODS
from .._data.grouping import note_grouping
from .._data.layers import PointsLike
from .._data.window import WindowLike
from .._report.table import with_summary
from .._utils.arrays import Floats, Progress, Seed, sub_progress
from .._utils.notes import Advice, InputError, Notes, Option
from .._utils.validation import (
    as_generator,
    check_choice,
    check_positive,
    check_runs,
    check_whole,
)
from .circles import CaseModel, CircularScan, Cluster, rank_p_values
from .clusters import Clusters
from .hotspot_summary import HotspotSummary
from .places import Places
from .reading import read_places
from .records import read_records
from .repeats import distinct_spots
from .search import Search
from .space_time import Timing, scan_in_time

MAX_PLACES, MAX_RUNS = 250_000, 99_999
_MOST_CIRCLES, _MOST_FULL_CENTRES = 25_000_000, 1000


def find_hotspots(
    layer: PointsLike,
    zones: WindowLike | None = None,
    *,
    count: str | None = None,
    exposure: str | None = None,
    zone: str | None = None,
    controls: PointsLike | None = None,
    control_count: str | None = None,
    time: str | Sequence[str] | None = None,
    period: str | None = None,
    emerging: bool = False,
    max_periods: int | None = None,
    kind: str = "high",
    max_share: float | None = None,
    max_zones: int | None = None,
    max_radius: float | None = None,
    secondary: str = "any",
    variance: str = "auto",
    adjust: str = "auto",
    exact: bool = False,
    runs: int = 999,
    level: float = 0.95,
    show_points: bool = False,
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Find the places with more cases than their population explains, by Kulldorff's scan.

    Each zone with its nearest ones is a candidate. With C of all N cases in it, where E are
    expected, it scores C log(C/E) + (N − C) log((N − C)/(N − E)). The score is ranked among the
    highest in each of `runs` maps with one risk everywhere, so its p-value allows for the search.

    With `time`, a candidate is a circle over a run of periods. Without an `exposure`, each place is
    then held against its own history, so that neither a season nor a busy place is a cluster.

    Parameters
    ----------
    layer : GeoDataFrame, GeoSeries, (n, 2) array or path
        The cases, as points. Or zones with a `count`: polygons, or points that stand for them.
        With `time`, such a table has a row for each zone and period.
    zones : GeoDataFrame, GeoSeries, list of polygons or path, optional
        The polygons in which to count the points. With `controls`, a single one is the window.
    count : str, optional
        The column of `layer` that holds the number of cases. It counts the controls too, if they
        have it.
    exposure : str, optional
        A column of the zones: their population, or their expected counts. Without it, and without
        `controls`, cases are expected by area, or with `time` by each place's history.
    zone : str, optional
        A column of the polygons. Rows with the same value in it are one zone.
    controls : GeoDataFrame, GeoSeries, (n, 2) array or path, optional
        Points that show where those at risk are. The likelihood is then Bernoulli's. If they
        include the cases, the other rows are the controls.
    control_count : str, optional
        The column of `controls` that holds their number, if it has another name than `count`.
    time : str or list of str, optional
        The column of `layer` with dates or years; or several, such as year, month and day.
    period : {"day", "week", "month", "year"}, optional
        What the dates are cut into. Without it: a table's own step, or else the longest of which
        the records span 15.
    emerging : bool, default False
        Seek only clusters that last until the latest period.
    max_periods : int, optional
        The most that a cluster may last. The default is half of the periods, and for an emerging
        one at most 14 days, 8 weeks, 6 months or 5 years.
    kind : {"high", "low", "both"}, default "high"
        Whether to seek more cases than expected, fewer, or either.
    max_share : float, optional
        The most that a cluster may hold of the exposure, or of the cases and controls. Without it,
        circles of up to half are tried, and one gives way to smaller clusters if they explain its
        cases better, or if few live between them. 0.5 gives SaTScan's sizes.
    max_zones : int, optional
        The most zones, or distinct points, in a cluster. Beyond 5,000 of them the default is 25
        million over their number, and a note says so. With `controls`, and neither this nor
        `max_share`, there is no cap: beyond 1,000 places, large circles get fewer centres.
    max_radius : float, optional
        The most that a cluster may reach from its centre, in metres.
    secondary : {"any", "best"}, default "any"
        Further clusters share no zone with a better one. "any" takes any such circle, and "best"
        only the best circle around each centre. That is SaTScan's list with no geographical
        overlap, no Gini clusters and standard Monte Carlo p-values.
    variance : {"auto", "poisson"}, default "auto"
        "auto" allows for points that come in tight groups, as in households or at repeat addresses.
        Where they look independent, and for a table of counts, it is "poisson", as in SaTScan.
        With `time`, a group counts once, and a table's groups are seen too.
    adjust : {"auto", "none"}, default "auto"
        With `time`, "auto" lets the expected counts follow each place's own weekdays and months,
        and with an `exposure` the season of the whole map, wherever the data show them.
    exact : bool, default False
        With `time`, try every circle over every run of periods, however long that takes. Otherwise
        a very large search is thinned, and a note says so.
    runs : int, default 999
        The number of random maps. The least p-value is 1/(runs + 1).
    level : float, default 0.95
        Clusters with a p-value up to 1 − level are returned.
    show_points : bool, default False
        Draw the points of a scan without zones on its maps. They may be people's homes.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a NumPy generator. Without one, the same data always get the same answer.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        A row for each cluster, the most likely first: `cluster`, `kind`, `observed`, `expected`,
        `obs_exp`, `rel_risk`, `llr`, `p_value`, `n_zones`, `at_risk`, `radius`, `zones`, and the
        `place` that it lies in. Its shape is its zones, or an outline around its points. `summary`
        is a `HotspotSummary`.
        With `time` there are also `start`, `end` and `excess`, and with `emerging` the `recurrence`
        in periods. `summary` is then a `SpaceTimeSummary`, which has each cluster's `records`.

    See Also
    --------
    shrink_rates, zonal_intensity, find_anomalies

    References
    ----------
    - Kulldorff, M. (1997). A spatial scan statistic.
    - Kulldorff, M. (2001). Prospective time periodic geographical disease surveillance using a scan
      statistic.
    - Kulldorff, M. and others (2005). A space-time permutation scan statistic for disease outbreak
      detection.

    Examples
    --------
    >>> from spatialstein import datasets
    >>> found = find_hotspots(datasets.load("nc_sids"), count="deaths74", exposure="births74")
    >>> bool(found["p_value"][0] == 0.001)
    True
    """
    check_choice("kind", kind, ("high", "low", "both"))
    check_choice("secondary", secondary, ("any", "best"))
    check_choice("variance", variance, ("auto", "poisson"))
    check_choice("adjust", adjust, ("auto", "none"))
    search = Search(
        kind=kind,
        max_share=None if max_share is None else check_positive("max_share", max_share, most=1),
        max_zones=None if max_zones is None else check_whole("max_zones", max_zones, least=1),
        max_radius=None if max_radius is None else check_positive("max_radius", max_radius),
        trim=secondary == "any",
        runs=check_runs(runs, level, MAX_RUNS),
        level=level,
        show_points=show_points,
        rng=None if rng is None else as_generator(rng),
    )
    notes, watch = Notes(), sub_progress(progress, 0.1, 1)
    if time is None:
        timed = {"period": period is not None, "emerging": emerging, "exact": exact}
        timed |= {"max_periods": max_periods is not None, "adjust": adjust != "auto"}
        for name in filter(timed.get, timed):
            raise InputError(
                f"{Option(name)} needs dates. Name their column with {Option('time')}."
            )
        places = read_places(
            layer, zones, notes, sub_progress(progress, 0, 0.1),
            count=count, exposure=exposure, controls=controls, control_count=control_count,
            zone=zone, planar=planar, seeks_groups=variance == "auto",
        )  # fmt: skip
        return _scan_in_space(places, search, exposure, notes, watch)

    if controls is not None or control_count is not None:
        raise InputError(
            Advice(
                "A scan with {time} takes no {controls}. Leave them out, to hold each place "
                "against its own history, or give {zones} with an {exposure}."
            )
        )
    if period is not None:
        check_choice("period", period, PERIODS)
    if max_periods is not None:
        max_periods = check_whole("max_periods", max_periods, least=1)
    timing = Timing(period, emerging, max_periods, adjust == "auto", variance == "auto", exact)
    records = read_records(
        layer, zones, notes, time=time, count=count, exposure=exposure, zone=zone, planar=planar
    )
    return scan_in_time(records, search, timing, exposure, notes, watch)


def _scan_in_space(
    places: Places, search: Search, exposure: str | None, notes: Notes, progress: Progress
) -> gpd.GeoDataFrame:
    first, spot = distinct_spots(places)
    if len(first) > MAX_PLACES:
        raise InputError(
            f"There are {len(first):,} places to scan, and the limit is {MAX_PLACES:,}. "
            + Advice("Count the points in {zones}, such as those of {grid_zones()}.")
        )
    cases, sizes = (np.bincount(spot, places.rows[name]) for name in ("cases", "size"))
    cases = cases.astype(np.int64)
    dispersion = places.dispersion or 1.0
    note_grouping(dispersion, notes)
    model = CaseModel(
        sizes.astype(float), int(cases.sum()), places.against == "controls", dispersion
    )
    has_own_size = search.max_share is not None or search.max_zones is not None
    sharing = _sharing(len(first), notes) if model.bernoulli and not has_own_size else None
    if sharing is None:
        search = replace(search, max_zones=search.max_zones or _affordable(len(first), notes))
    scan = CircularScan(**search.circles(places, first, model), sharing=sharing)
    found: list[Cluster] = []
    highest: Floats = np.zeros(search.n_highest)
    if search.can_scan(model, notes):
        highest = search.simulate(scan, cases, sub_progress(progress, 0, 0.67))
        found = search.find(scan, cases, highest[-1], sub_progress(progress, 0.67, 1))
    progress(1.0)
    excess = [cases[own] - model.expected(model.sizes[own]) for own, _ in found]
    clusters, llr = Clusters(found, scan, places, first, spot, excess), [each.llr for each in found]
    table = clusters.table(rank_p_values(np.array(llr), highest, search.runs))
    shapes = clusters.shapes()
    summary = HotspotSummary(
        **search.told(),
        model="bernoulli" if model.bernoulli else "poisson",
        against=places.against,
        exposure=exposure,
        n_cases=model.n_cases,
        n_controls=round(model.total) - model.n_cases if model.bernoulli else None,
        n_zones=len(first),
        n_outside=places.n_outside,
        n_clusters=len(found),
        variance="clustered" if dispersion > 1 else "poisson",
        dispersion=places.dispersion,
        critical_llr=float(highest[-1]),
        notes=tuple(notes),
        _places=places,
        _clusters=table,
        _shapes=shapes,
        _members=clusters.members,
        _names=clusters.names,
    )
    geometry = gpd.GeoSeries(shapes, crs=places.projection.source)
    return with_summary(gpd.GeoDataFrame(table.copy(), geometry=geometry), summary)


def _sharing(n_places: int, notes: Notes) -> int | None:
    """Among many cases and controls, wide circles around neighbours are nearly the same."""
    if n_places <= _MOST_FULL_CENTRES:
        return None
    sharing = round(1000 / n_places**0.3)  # it falls, so that the time grows as the points do
    notes.add(
        "search-thinned",
        f"To save time, circles of more than {sharing} places were tried around only some of the "
        f"{n_places:,}. The p-values hold, but a large cluster's edge is rougher. ",
        Advice("{max_share=0.5} tries every centre."),
    )
    return sharing


def _affordable(n_places: int, notes: Notes) -> int | None:
    if (most := _MOST_CIRCLES // n_places) >= n_places:
        return None
    notes.add(
        "cluster-size-capped",
        f"To save time, a cluster holds at most {most:,} of the {n_places:,} places. A larger one "
        "may show as several, or be missed: ",
        Advice("{max_zones} changes that."),
    )
    return most
