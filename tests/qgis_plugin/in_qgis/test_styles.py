"""How outputs look: when the plugin loads them, and when a colleague opens their files."""

import gc

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import DEFAULTS, OPTIONS
from driving import Task, column, memory, run, square
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import (
    QgsApplication,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsLayerTree,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

import spatialstein as ss
from spatialstein._report.legends import GROUP_COLOURS, HOT, NO_VALUE, QUIET

HOSTILE = "a'b\"c\\d [% 6*7 %] <i>&{0} é"
SIDE = 60  # pixels


@pytest.fixture
def loaded():
    def load(name, parameters, output="TEMPORARY_OUTPUT"):
        output = QgsProcessingOutputLayerDefinition(output, QgsProject.instance())
        task = Task(f"spatialstein:{name}", {**parameters, "OUTPUT": output}).wait()
        gc.collect()
        algorithm = QgsApplication.processingRegistry().algorithmById(f"spatialstein:{name}")
        assert handleAlgorithmResults(algorithm, task.context, task.log)
        (layer,) = QgsProject.instance().mapLayers().values()
        return layer

    yield load
    QgsProject.instance().clear()


def colours(layer):
    """Those that each feature is drawn in, but for the outlines of signals."""
    context, renderer, found = QgsRenderContext(), layer.renderer().clone(), []
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    asked = QgsFeatureRequest().setFilterExpression(renderer.filter(layer.fields()) or "true")
    fetched = {feature.id() for feature in layer.getFeatures(asked)}
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context) * (feature.id() in fetched)
        fills = (s for s in symbols if (s[0].subSymbol() or s).type() == s.type())
        found.append([symbol.color().name() for symbol in fills])
    renderer.stopRender(context)
    return found


def legend(layer):
    """Its lines as they are printed, which is with any [% %] worked out."""
    tree = QgsLayerTree()
    node, model = tree.addLayer(layer), QgsLayerTreeModel(tree)
    texts = (own.data(0) for own in model.layerLegendNodes(node))
    printed = (QgsExpression.replaceExpressionText(text, QgsExpressionContext()) for text in texts)
    return [text.replace("\u2060", "") for text in printed]


def render(layer, extent=None):
    """The pixels as [row, column, colour], and the labels."""
    extent, settings = extent or layer.extent(), QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(extent)
    settings.setOutputSize(QSize(6 * SIDE, round(6 * SIDE * extent.height() / extent.width())))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image, placed = job.renderedImage(), job.takeLabelingResults()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    labels = sorted(label.labelText for label in placed.allLabels())
    return pixels.reshape(image.height(), image.width(), 4)[..., :3].astype(int), labels


def row_of_zones(counts, **columns):
    squares = [shapely.box(x, 0, x + 1, 1) for x in range(len(counts))]
    table = {"n": counts, "people": 1000, **columns}
    return gpd.GeoDataFrame(table, geometry=squares, crs=3857)


def test_only_signals_are_outlined_and_together(tmp_path):
    zones = row_of_zones([2000, 1000, 1500, 1500, 1000, 0, 0, 1000])
    result = ss.shrink_rates(zones, count="n", exposure="people", method="count")
    assert result["signal"].tolist() == ["high", "", "high", "high", "", "low", "low", ""]
    ss.write_file(result, path := tmp_path / "zones.gpkg")
    layer, frame = QgsVectorLayer(str(path)), QgsRectangle(0, -0.5, 6, 1.5)
    together, _ = render(layer, frame)
    # An expression that reads other rows crashes QGIS if the layer is removed while it is drawn.
    assert "@layer" not in layer.getStyleFromDatabase("1")[0]
    layer.setSubsetString("signal = ''")
    alone, _ = render(layer, frame)
    for first in SIDE, 4 * SIDE:
        # All of the zone, and its own upper and lower borders, but not those that it shares.
        own = np.s_[:, first + 1 : first + SIDE - 1]
        assert np.abs(together[own] - alone[own])[SIDE // 2 + 1 : -SIDE // 2 - 1].max() == 0
        assert np.abs(together[own] - alone[own])[:, 2:-2].max() == 0
    is_black = together[SIDE].max(axis=1) < 70
    edges = [is_black[max(x * SIDE - 3, 0) : x * SIDE + 3].any() for x in range(6)]
    assert edges == [True, True, True, False, True, False]
    red, blue = together[SIDE // 2 : SIDE // 2 + 3, 5 * SIDE + 5 :, [2, 0]].T
    assert (blue > red + 60).any()
    assert [sum(word in line for line in legend(layer)) for word in ("above", "below")] == [1, 1]


@pytest.mark.parametrize("name", [name for name in DEFAULTS if name != "zonal"])
def test_each_output_is_styled(loaded, files, name):
    layer = loaded(name, DEFAULTS[name].parameters(files))
    assert layer.renderer().type() == "RuleRenderer"
    assert all(len(own) == 1 for own in colours(layer))


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp", "database"])
def test_zones_have_the_figures_classes_also_when_reopened(loaded, files, tmp_path, output):
    parameters = {**DEFAULTS["zonal"].parameters(files), "METHOD": "count", "LABEL": "airports"}
    result = ss.zonal_intensity(parameters["POINTS"], parameters["ZONES"], method="count")
    key = result.labelled(label="airports").summary._legend()
    wanted = [[key.colours[n]] for n in key.classify(result["intensity"])]
    database = f"""ogr:dbname='{tmp_path}/b.gpkg' table="rates" (geom)"""
    output = database if output == "database" else f"{tmp_path}/{output}"
    first = loaded("zonal", parameters, output)
    for layer in first, QgsVectorLayer(first.source()):
        assert colours(layer) == wanted
        assert "Airports per 1,000 km²" in legend(layer)


def test_a_raster_and_its_contours_have_their_styles_from_one_qml(files, tmp_path):
    heat = ss.heatmap(files / "trees.gpkg", files / "plot.gpkg", bandwidth=800, cell_size=500)
    for suffix in "tif", "shp":
        ss.write_file(heat.labelled(label=HOSTILE), tmp_path / f"map.{suffix}")
    raster, contours = QgsRasterLayer(f"{tmp_path}/map.tif"), QgsVectorLayer(f"{tmp_path}/map.shp")
    shade, values = raster.renderer().shader().shade, heat.values[np.isfinite(heat.values)]
    key = heat._legend()
    for value in np.quantile(values, np.linspace(0, 1, 20)):
        _, *rgb, alpha = shade(value)
        own = key.colours[key.classify(value)]
        assert alpha == 0 if own in QUIET else (alpha > 200 and bytes(rgb).hex() == own[1:])
    assert legend(raster)[0] == f"Band 1: {HOSTILE}"
    assert legend(raster)[1].startswith(f"A{HOSTILE[1:]} per km²")
    assert set(render(contours)[1]) == {"50%", "95%"}
    assert [line[:3] for line in legend(contours)[1:]] == ["50%", "95%"]


@pytest.mark.parametrize(
    ("writer", "suffix"), [("plugin", "shp"), ("package", "shp"), ("package", "gpkg")]
)
def test_the_users_text_stays_text(tmp_path, writer, suffix):
    groups = [HOSTILE + "\n\x01" * (suffix == "gpkg") + "x", "b' OR 1 OR '"]
    by, name = "kind\"'\\{} of it", "zone_name 'x'"
    zones = row_of_zones(
        [5, 6, 900], **{name: ["[%1%]", "<b>", "\\n'"]}, intensity=0, signal="high"
    )
    table = pd.concat([zones.assign(**{by: group}) for group in groups], ignore_index=True)
    path, words = f"{tmp_path}/out.{suffix}", {"title": f"{HOSTILE}\x02", "label": HOSTILE}
    options = {"count": "n", "exposure": "people", "by": by, "zone": name, "method": "count"}
    if writer == "plugin":
        table.to_file(given := f"{tmp_path}/in.gpkg")
        run(
            "shrink",
            ZONES=given,
            OUTPUT=path,
            **{k.upper(): v for k, v in (options | words).items()},
        )
    else:
        with pytest.warns(ss.RepairWarning):
            ss.write_file(ss.shrink_rates(table, **options).labelled(**words), path)
    layer = QgsVectorLayer(path)
    drawn = colours(layer)
    assert [len(own) for own in drawn] == [1, 1, 1, 0, 0, 0]
    assert [own[0] in HOT for own in drawn[:3]] == [False, False, True]
    assert render(layer)[1] == ["<b>", "[%1%]", "\\n'"]
    lines = legend(layer)
    assert lines[0] == HOSTILE
    assert lines[1].startswith(f"A{HOSTILE[1:]} per ")
    assert groups[1] in lines


@pytest.mark.parametrize(
    "groups",
    [[False, True], [1.5, np.nan], ["01", "1"], pd.to_datetime(["2020-01-01", "2020-01-02"])],
    ids=["flags", "numbers", "codes", "dates"],
)
def test_groups_of_any_type_are_shown_one_at_a_time(tmp_path, groups):
    table = pd.concat([row_of_zones([5, 9], kind=group) for group in groups], ignore_index=True)
    result = ss.shrink_rates(table, count="n", exposure="people", by="kind", method="count")
    ss.write_file(result, path := tmp_path / "zones.gpkg")
    layer = QgsVectorLayer(str(path))
    assert [len(own) for own in colours(layer)] == [1, 1, 0, 0]
    for rule in layer.renderer().rootRule().children()[1:]:
        rule.setActive(not rule.active())
    assert [len(own) for own in colours(layer)] == [0, 0, 1, 1]


def test_hidden_zones_are_grey(tmp_path):
    result = ss.shrink_rates(row_of_zones([1, 3, 0, 20, 500]), count="n", exposure="people")
    ss.write_file(result.labelled(hide_below=5), path := tmp_path / "zones.shp")
    layer = QgsVectorLayer(str(path))
    assert [own == NO_VALUE for (own,) in colours(layer)] == [True, True, False, False, False]


def test_hot_spots_have_their_ranks(loaded, tmp_path):
    row_of_zones([900, 10, 10, 10, 10, 500, 10, 10]).to_file(path := f"{tmp_path}/zones.gpkg")
    layer = loaded("hotspots", {"ZONES": path, "COUNT": "n", "EXPOSURE": "people", "RUNS": 19})
    assert all(own in HOT for (own,) in colours(layer))
    assert render(layer)[1] == [str(n) for n in column(layer, "cluster")] == ["1", "2"]


def test_zones_that_all_have_one_rate(loaded):
    zones = memory("Polygon?crs=EPSG:4326", [square(0)], [square(1)])
    layer = loaded("zonal", {"POINTS": memory("Point?crs=EPSG:4326"), "ZONES": zones})
    assert colours(layer) == [[QUIET[0]]] * 2


def test_each_groups_area_has_its_own_colour_and_name(loaded, files):
    layer = loaded("area", OPTIONS["areas"].parameters(files))
    assert colours(layer) == [[colour] for colour in GROUP_COLOURS[:2]]
    assert render(layer)[1] == ["east", "west"]
