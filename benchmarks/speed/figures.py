"""Figures beside GeoPandas's own `plot` of the same layer. Each is drawn and saved as a PNG."""

import io

import spatialstein as ss

from . import files, london
from .measure import Row, measure

N_ZONES = 10_000


def saving(draw):
    import matplotlib.pyplot as plt

    def job():
        draw()
        plt.savefig(io.BytesIO(), dpi=150)

    plt.switch_backend("agg")
    plt.subplots()[0].savefig(io.BytesIO())  # imports and fonts
    return job


def rates():
    boroughs = london.boroughs()
    side = (2e6 / 3**0.5 * ss.Window(boroughs).area() / N_ZONES) ** 0.5
    return ss.zonal_intensity(
        london.points(200_000, pattern="city-like"), ss.grid_zones(boroughs, side)
    )


def zones(is_ours):
    table = rates()
    assert len(table) >= N_ZONES
    return saving(
        table.plot if is_ours else lambda: table.to_frame().plot("intensity", legend=True)
    )


def points(function):
    layer = london.points(files.MILLION, pattern="city-like")
    return saving(function(layer, london.boroughs()).plot if function else layer.plot)


def row(task, ours, theirs):
    met = ours.seconds <= 2 * theirs.seconds
    return Row(task, ours, "GeoPandas's `plot`", theirs, "at most twice its time", met)


def rows():
    yield row("Figure of 10,000 zones", *(measure(zones, own, repeats=3) for own in (True, False)))
    theirs = measure(points, None, repeats=3)
    for name, function in ("Figure", ss.estimate_intensity), ("Heat map's figure", ss.heatmap):
        yield row(f"{name} of a million points", measure(points, function, repeats=3), theirs)
