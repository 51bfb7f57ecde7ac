"""Survey sites: exactly so many, well spread, and with every place equally likely."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd

from .._data.layers import as_layer
from .._data.names import Names
from .._data.window import Window, WindowLike
from .._geometry.bisection import MAX_BLOCKS
from .._report.table import plain_table, with_summary
from .._tables.columns import unused_names
from .._tables.roles import WINDOW
from .._utils.arrays import Floats, Progress, Seed, no_progress, sub_progress
from .._utils.formatting import pluralize
from .._utils.notes import InputError, Notes, Option
from .._utils.validation import as_generator, check_whole
from .balance import Design
from .site_summary import SiteSummary
from .spec import SimulationSpec, attribute_columns, read_spec
from .strata import unite_strata

_MOST_SITES = 100_000


def survey_sites(
    window: WindowLike,
    n: int | str,
    *,
    spare: int = 0,
    by: str | Sequence[str] | None = None,
    attributes: str | Sequence[str] | None = None,
    area_unit: str = "km2",
    planar: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> gpd.GeoDataFrame:
    """Draw exactly `n` well-spread sites, so that every place has the same chance.

    The window is cut into `n` blocks of equal ground area, and each gets one site, which is uniform
    in it. So the sum over the sites of a density times the site's area has no bias as an estimate
    of the total (Horvitz and Thompson).

    Parameters
    ----------
    window : GeoDataFrame, GeoSeries, polygon, Window or path
        Where the sites go.
    n : int or str
        The number of sites, up to 10,000. The name of a column makes each row a stratum, with that
        many sites of its own.
    spare : int, default 0
        So many more sites in the window, or in each stratum, to replace those that cannot be
        visited. Take them in order: the sites with the first few spares are still well spread,
        and every place has the same chance of each spare. They change no other site.
    by : str or sequence of str, optional
        Columns whose groups of rows are the strata. Each stratum gets `n` sites in all, so a column
        `n` must have the same number in all of its rows. Rows with a blank group are left out.
    attributes : str or list of str, optional
        Columns of the window's rows, to copy onto the sites in them.
    area_unit : {"km2", "m2", "ha", "acre", "mi2", "ft2"}, default "km2"
        Areas are in this unit.
    planar : bool, default False
        Take projected coordinates at face value, and not as places on the ellipsoid.
    rng : int or numpy.random.Generator, optional
        A seed or a generator, as in SciPy. Without one, a seed is drawn and kept in `summary.seed`.
    progress : callable, optional
        Called with the share of the work that is done. An exception raised in it stops the work.

    Returns
    -------
    GeoDataFrame
        The sites in the window's CRS, with `site` (from 1) and the area that each stands for, as
        `area_km2`. Its inverse is the chance of a site per unit of area. With spares, the column
        `spare` is 0 for a main site, and else the spare's turn in its stratum. A spare has the
        area of the site that it replaces.

    See Also
    --------
    equal_area_blocks, simulate_poisson

    References
    ----------
    - Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement
      from a finite universe.
    - Stevens, D. L. and Olsen, A. R. (2004). Spatially balanced sampling of natural resources.

    Examples
    --------
    >>> from shapely import box
    >>> survey_sites(box(0, 0, 6, 2), 3, rng=1)["area_u2"].tolist()
    [4.0, 4.0, 4.0]
    """
    if not isinstance(n, str):
        check_whole("n", n, least=1)
    spare = check_whole("spare", spare, least=0)
    rng = secrets.randbelow(10**9) if rng is None else rng
    generator = as_generator(rng)
    if by is None:
        spec = read_spec(window, {"n": n}, None, attributes, area_unit, planar)
    else:
        spec, by_row = _read_strata(window, n, by, attributes, area_unit, planar)
    _check_counts(spec, n, spare)
    spec.region.note_distortion(spec.notes)
    strata = np.flatnonzero(spec.means)
    counts = spec.means[strata].astype(int)
    xy, each = _draw(spec, spare, generator, progress or no_progress), np.arange(len(strata))
    stratum = np.append(np.repeat(each, counts), np.tile(each, spare))
    turn = np.repeat(np.arange(spare + 1), [counts.sum(), *[len(strata)] * spare])
    sites = spec.to_table(xy, stratum).to_frame()
    if by is not None and len(by_row.attributes.columns):
        for name, cells in by_row.attributes.iloc[by_row.rows_holding(xy)].items():
            sites.insert(len(sites.columns) - 1, name, cells.array)
    attached = plain_table(sites).copy()
    sizes = spec.region.areas[strata] / spec.unit.size
    areas = (sizes / counts)[stratum]
    ours = {"site": np.arange(len(xy)) + 1, **({"spare": turn} if spare else {})}
    ours[spec.unit.column] = areas
    names = unused_names(sites.columns, ours, spec.notes)
    for place, (name, values) in enumerate(ours.items()):
        sites.insert(place, names[name], values)
    summary = SiteSummary(
        n_sites=int(counts.sum()),
        n_spare=spare * len(strata),
        n_strata=len(strata),
        area=float(areas[turn == 0].sum()),
        area_unit=spec.unit.name,
        seed=int(rng) if isinstance(rng, int | np.integer) else None,
        notes=tuple(spec.notes),
        _region=spec.region,
        _xy=xy,
        _stratum=stratum,
        _strata=pd.DataFrame({"name": spec.zone_names()[strata], "n": counts, "area": sizes}),
        _attributes=attached,
    )
    return with_summary(sites, summary, names.values())


def _read_strata(
    window: WindowLike,
    n: int | str,
    by: str | Sequence[str],
    attributes: str | Sequence[str] | None,
    area_unit: str,
    planar: bool,
) -> tuple[SimulationSpec, SimulationSpec]:
    """The request for the united strata, and the same with the rows that give the attributes."""
    if isinstance(window, Window):
        raise InputError(
            f"{Option('by', by)} needs columns, and a Window has none. Give the zones' layer."
        )
    notes = Notes()
    layer = as_layer(window, WINDOW, notes)
    strata, names, column = unite_strata(layer, by, n, notes)
    spec = read_spec(strata, {"n": column}, None, names, area_unit, planar)
    spec.notes[:0] = notes
    labels = [", ".join(map(str, row)) for row in strata.frame[names].to_numpy(object)[spec.rows]]
    named = Names(", ".join(map(str, names)), np.array(labels, object))
    spec = replace(spec, region=replace(spec.region, names=named))
    others = attribute_columns(layer.frame, attributes).drop(columns=names, errors="ignore")
    return spec, replace(spec, layer=layer, attributes=others)


def _check_counts(spec: SimulationSpec, n: int | str, spare: int) -> None:
    if spec.means.max() > MAX_BLOCKS or spec.means.sum() > _MOST_SITES:
        raise InputError(
            f"{Option('n', n)} asks for {spec.means.sum():,.0f} sites, and the limit is "
            f"{MAX_BLOCKS:,} in a window or a stratum, and {_MOST_SITES:,} in all. Ask for fewer."
        )
    most = min(MAX_BLOCKS, (_MOST_SITES - spec.means.sum()) // max(np.count_nonzero(spec.means), 1))
    if spare > most:
        raise InputError(
            f"{Option('spare', spare)} is above the limit here, {most:,.0f}. Ask for fewer."
        )
    if not spec.means.any():
        raise InputError(f"{Option('n', n)} is 0 in every stratum. Give some of them sites.")
    if n_empty := np.count_nonzero(spec.means == 0):
        spec.notes.left_out(
            "strata-without-sites",
            f"No site stands for {pluralize(n_empty, 'zone')}, so an estimate from the sites "
            "leaves that ground out.",
        )


def _draw(spec: SimulationSpec, spare: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """The main sites, stratum by stratum; then each stratum's first spare, its second, and so on.

    The spares are drawn last, and each stratum's from its own seed, so that more change nothing.
    """
    strata = np.flatnonzero(spec.means)
    work = np.cumsum([0, *spec.means[strata], *[spare] * len(strata)])
    steps = (sub_progress(progress, *ends) for ends in pairwise(work / work[-1]))
    regions = (spec.region.take(i) if spec.by_zone else spec.region for i in strata[:, None])
    designs = [
        Design.draw(region, int(n), rng, next(steps))
        for region, n in zip(regions, spec.means[strata], strict=True)
    ]
    spares = np.empty((spare, len(strata), 2))
    for i, design in enumerate(designs if spare else ()):
        more, step = design.spares(np.random.default_rng(rng.integers(2**63))), next(steps)
        for k in range(spare):
            spares[k, i] = next(more)
            step((k + 1) / spare)
    progress(1.0)
    return np.concatenate([*(design.sites for design in designs), *spares])
