"""What is public stays: names, signatures, fields, columns, flags and JSON keys.

Each is a line of public.txt, and a released line is never removed or changed. After adding to the
interface, run `python -m tests.test_compatibility` to add its lines.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import click
import geopandas as gpd
import numpy as np
from shapely import Point, box

import spatialstein as ss
from spatialstein._cli.main import cli, main

from .awkward import quietly

SNAPSHOT = Path(__file__).with_name("public.txt")


def arguments(name, function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name[0] != "_":
            place = "" if p.kind is p.KEYWORD_ONLY else f"{position}: "
            yield f"{name}({place}{p.name}{'' if p.default is p.empty else f'={p.default!r}'})"


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("spatialstein")]
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*fields, *(member for base in own for member in vars(base))}:
        if member[0] != "_":
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", method)


def names():
    for module in (ss, ss.datasets, ss.dpp, ss.hulls, ss.stein):
        for short in module.__all__:
            name, thing = (
                f"{module.__name__.replace('spatialstein', 'ss')}.{short}",
                getattr(module, short),
            )
            yield name
            if inspect.isclass(thing):
                yield from members(name, thing)
            # Users build windows, hulls and estimators, but never results.
            is_built = inspect.isclass(thing) and (module is not ss or thing is ss.Window)
            if inspect.isfunction(thing) or is_built:
                yield from arguments(name, thing)


def flags():
    for name in cli.list_commands(None):
        for p in cli.get_command(None, name).params:
            is_option = isinstance(p, click.Option)
            for flag in p.opts if is_option else [p.human_readable_name]:
                yield f"spatialstein {name} {flag}"
                yield from (
                    f"spatialstein {name} {flag} {c}" for c in getattr(p.type, "choices", ())
                )


def layers():
    zones = gpd.GeoDataFrame(
        {"n": [3, 4]}, geometry=[box(0, 0, 500, 1000), box(500, 0, 1000, 1000)], crs=3857
    )
    points = ss.simulate_poisson(zones, n=150, rng=1).assign(kind="a", z=np.linspace(1, 2, 150))
    lines = ss.simulate_lines(zones, expected=200, body=Point(500, 500).buffer(100), rng=1)
    return points, zones, lines


def all_results(points, zones, lines):
    return {
        "estimate_intensity": ss.estimate_intensity(points, zones),
        "estimate_intensity by": ss.estimate_intensity(points, zones, by="kind"),
        "median_intensity": ss.median_intensity(points, zones),
        "trimmed_intensity": ss.trimmed_intensity(points, zones),
        "stein_intensity": ss.stein_intensity(points, zones, prior=150),
        "zonal_intensity": ss.zonal_intensity(points, zones),
        "zonal_intensity stein": ss.zonal_intensity(points, zones, method="stein"),
        "shrink_rates": ss.shrink_rates(zones, count="n"),
        "equal_area_blocks": ss.equal_area_blocks(zones, 2),
        "find_anomalies": ss.find_anomalies(points, zones),
        "estimate_area": ss.estimate_area(points),
        "estimate_area by": ss.estimate_area(points, by="kind"),
        "estimate_perimeter": ss.estimate_perimeter(lines, zones),
        "pair_correlation": ss.pair_correlation(points, zones),
        "fit_dpp": ss.fit_dpp(points, zones),
        "simulate_poisson": ss.simulate_poisson(zones, n=1, replicates=2),
        "simulate_dpp": ss.simulate_dpp(zones, expected=9, replicates=2),
        "simulate_cluster": ss.simulate_cluster(zones, expected=9, replicates=2),
        "contaminate": ss.contaminate(points, zones, add=0.1),
        "compare_methods": ss.compare_methods(zones, expected=9, methods="count", runs=2),
        "heatmap": (heat := ss.heatmap(points, zones, cell_size=50)),
        "heatmap contours": heat.contours(),
        "find_hotspots": ss.find_hotspots(points, zones, runs=19),
        "intensity_ratio": ss.intensity_ratio(points, points[:99], zones),
        "zonal_ratio": ss.zonal_ratio(points, points[:99], zones),
        "zonal_intensity weight": ss.zonal_intensity(points, zones, weight="z"),
        "shrink_rates strata": ss.shrink_rates(
            zones.assign(kind=["a", "b"], z=1), count="n", exposure="z", zone="kind", strata="z"
        ),
        "grid_zones": ss.grid_zones(zones, 500),
        "range_metrics": ss.range_metrics(points),
        "range_metrics by": ss.range_metrics(points, by="kind"),
        "ripley_k": ss.ripley_k(points, zones, runs=19),
        "fit_cluster": ss.fit_cluster(points, zones),
        "survey_sites": ss.survey_sites(zones, 3, rng=1),
    }


def columns(*frames):
    for name, result in all_results(*frames).items():
        table = result.to_frame() if hasattr(result, "to_frame") else result
        yield from (f"{name}: column {c}" for c in table if c not in ("kind", "z", "n"))
        if (summary := getattr(result, "summary", None)) is not None:
            yield from members(f"{name}: summary", type(summary))


def json_keys(folder):
    for command in [
        "intensity P Z",
        "intensity P Z --by kind",
        "intensity P Z --method median",
        "intensity P Z --method trimmed",
        "intensity P Z --method stein --prior 150",
        "zonal P Z",
        "shrink Z --count n",
        "area P",
        "area P --by kind",
        "perimeter L Z",
        "blocks Z -n 2 -o O --overwrite",
        "anomalies P Z",
        "simulate Z --n 1 -o O --overwrite",
        "compare Z --expected 9 --runs 2",
        "heatmap P Z --cell-size 50",
        "hotspots P Z --runs 19",
        "ratio P P Z",
        "ratio P P Z --zonal",
        "grid Z --cell-size 500 -o O --overwrite",
        "range P",
        "range P --by kind",
        "ripley P Z --runs 19",
        "pairs P Z",
        "fit P Z --model dpp",
        "fit P Z --model cluster",
        "sites Z -n 3 -o O --overwrite",
    ]:
        words = [str(folder / f"{w}.gpkg") if w.isupper() else w for w in command.split()]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*words, "--json"])
        yield from (f"{command}: key {key}" for key in json.loads(printed.getvalue()))


def public():
    with quietly(), tempfile.TemporaryDirectory() as folder:
        frames = layers()
        for name, frame in zip("PZL", frames, strict=True):
            frame.to_file(Path(folder, f"{name}.gpkg"))
        return {*names(), *flags(), *columns(*frames), *json_keys(Path(folder))}


def test_the_interface_is_that_of_the_snapshot():
    promised, found = set(SNAPSHOT.read_text("utf-8").splitlines()), public()
    assert sorted(promised - found) == [], "programs that use these would break"
    assert sorted(found - promised) == [], "these are new: add them to the snapshot"


if __name__ == "__main__":
    lines = {*SNAPSHOT.read_text("utf-8").splitlines(), *public()}
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
