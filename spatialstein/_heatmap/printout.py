"""A heat map in words."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._report.text import Report, Table
from .._utils.formatting import format_number, format_percent, pluralize, sentence, shorten
from .._utils.units import get_area_unit
from .._utils.wording import count_events, name_events
from .places import list_addresses, list_groups
from .top import describe_places

if TYPE_CHECKING:
    from .result import Heatmap

_MOST_ROWS, _PLACES_OF_A_GROUP, _MOST_LISTED_GROUPS = 20, 3, 100


def describe(heat: "Heatmap") -> Report:
    n_rows, n_columns = heat._smoother.grid.shape
    facts = [
        ("Points", heat._counted()),
        ("Cells", f"{n_columns:,} by {n_rows:,}, of {heat._length(heat.cell_size)}"),
    ]
    if heat._years:
        years = f"{heat._years:.3g} year{'s' * (heat._years != 1)}"
        facts.append(("Rates", f"a year's; the values and the file are for the {years} together"))
    if heat.groups is not None and not asked_rows(heat):
        return Report(heat._headline(), [], heat.notes, _group_rows(heat), facts)
    if heat.groups is None:
        if not heat.relative:
            facts.append(("Mean", f"{heat._scale.format(heat._mean)} {heat._scaled_unit}"))
        facts.append(("Detail", heat._describe_detail()))
        if heat.bandwidth is None and not math.isinf(heat.detail):
            times = format_number(math.exp(heat.gain), 3)
            better = f"it makes an unseen point {times} times as likely as an even map does"
            facts.append(("Gain", better))
        facts += [("Peak", peak) for peak in [describe_peak(heat)] if peak]
    return Report(heat._headline(), facts, heat.notes, asked_rows(heat))


def asked_rows(heat: "Heatmap") -> list[list[str]]:
    """The top places or else the contours, if a front end was asked for them."""
    listed = heat._contours if heat._top is None else heat._top
    return [] if listed is None else describe_places(listed)


def _group_rows(heat: "Heatmap") -> list[list[str]]:
    rows, factor = [["group", "points", "peak", "detail", "gain"]], heat._legend().factor
    for name, band in heat._each[:_MOST_ROWS]:
        detail = "even" if math.isinf(band.detail) else heat._length(band.detail)
        figures = f"{band.n_points:,}", format_number(factor * float(band.peak)), detail
        rows.append([shorten(name), *figures, format_number(float(band.gain), 2)])
    if (n_more := len(heat._names) - _MOST_ROWS) > 0:
        rows.append([f"and {n_more:,} more", "", "", "", ""])
    return rows


def list_tables(heat: "Heatmap") -> list[Table]:
    listed = [own._places() for _, own in heat._each[:_MOST_LISTED_GROUPS]]
    if heat.groups is None:
        tables = [listed[0] and listed[0].table]
    else:
        header = ["Group", name_events("Points").capitalize(), "Peak", "Finest detail", "Gain"]
        groups = Table(
            "Groups", [header, *_group_rows(heat)[1:]], f"Peaks are {heat._scaled_unit}."
        )
        tables = [list_groups(heat, listed, _PLACES_OF_A_GROUP), groups]
    if heat._contours is not None:
        header, *rows = describe_places(heat._contours)
        header[-2:] = "Share", f"Area, {get_area_unit(heat.area_unit).symbol}"
        tables.append(Table("Contours", [header, *rows], "The smallest regions with these shares."))
    return [table for table in [*tables, list_addresses(heat)] if table]


def headline(heat: "Heatmap") -> str:
    unit = heat._scaled_unit
    if heat.groups is not None:
        return f"{sentence(unit)} in {pluralize(len(heat.groups), 'group')}"
    low, high, even = float(np.nanmin(heat.values)), float(heat.peak), math.isinf(heat.detail)
    if heat._surfaces[0].kept and not heat.relative:  # its peak is one address over one cell
        return f"Half of the {name_events()} are in {_area_of_half(heat)}"
    if not heat.relative:
        found = f"{'An even' if even else 'Up to'} {heat._scale.format(high)} {unit}"
        return found if even or not high else f"{found}; half are in {_area_of_half(heat)}"
    if even:
        return "Relative risk 1 everywhere"
    if not heat._supports:
        return f"Relative risk from {format_number(low, 2)} to {format_number(high, 2)}"
    if n_areas := len(heat._supports[0].areas):
        return f"The relative risk is surely raised in {pluralize(n_areas, 'area')}"
    return "The relative risk is nowhere surely raised"


def _area_of_half(heat: "Heatmap") -> str:
    (surface,), window = heat._surfaces, heat._smoother.region.area
    known = ~np.isnan(surface.values)
    order = np.argsort(-surface.values[known])
    values, cover = surface.values[known][order], surface.grid.cover[known][order]
    held = np.append(0, np.cumsum(values * cover))
    area = np.interp(held[-1] / 2, held, np.append(0, np.cumsum(cover))) * surface.grid.cell_size**2
    return f"{format_percent(float(f'{area / window:.2g}'))} of the area"


def describe_peak(heat: "Heatmap") -> str:
    """What the highest relative risk rests on."""
    if heat.groups is not None or not heat._supports or math.isinf(heat.detail):
        return ""
    risk, cases, controls = heat._supports[0].peak
    return (
        f"The highest risk at a case, {format_number(risk, 2)}, rests on "
        f"{pluralize(round(cases), 'case')} and {pluralize(round(controls), 'control')}."
    )


def describe_counted(heat: "Heatmap") -> str:
    unit = get_area_unit(heat.area_unit)
    counted = count_events(int(np.sum(heat.n_points)), weighted=heat._is_weighted)
    if heat._is_weighted:
        total = format_number(float(np.sum(heat.total)))
        label = name_events("")
        counted = f"{total} {label} at {counted}" if label else f"{counted}, weighing {total},"
    if heat._supports:
        counted += f" and {pluralize(round(heat._supports[0].controls.counts.sum()), 'control')}"
    return f"{counted} in {format_number(heat._smoother.region.area / unit.size, 4)} {unit.symbol}"


def describe_detail(heat: "Heatmap") -> str:
    if heat.bandwidth is not None:
        return f"a Gaussian kernel with a bandwidth of {heat._length(heat.bandwidth)}"
    if math.isinf(heat.detail):
        return "none, since no uneven map predicts unseen points clearly better"
    if heat._surfaces[0].kept:
        return "down to single addresses, where records return to them"
    return f"down to a bandwidth of {heat._length(heat.detail)}, where the points support it"


def describe_method(heat: "Heatmap") -> str:
    cells = f"on cells of {heat._length(heat.cell_size)}" + ", group by group" * bool(heat.groups)
    if heat.bandwidth is not None:
        how = f"with {describe_detail(heat)}, corrected at the window's edge (after Jones 1993)."
    else:
        how = (
            "with no fixed bandwidth: the map has detail wherever, and as fine as, points that "
            "were held out confirm, and it is corrected at the window's edge."
        )
        if any(surface.kept for surface in heat._surfaces):
            how += (
                " Addresses that records return to were kept as far as they predict other records."
            )
    what = "relative risk" if heat.relative else "density"
    risk = (
        " The risk is the cases' share at a place over the controls' (Kelsall and Diggle 1995). It "
        "counts as surely raised where a disc holds more cases than chance explains, by a binomial "
        "test that allows for all the discs tried and for points that share a spot."
    )
    mapped = f"From {heat._counted()}, the {what} was mapped {cells}, {how}"
    return mapped + risk * bool(heat._supports)
