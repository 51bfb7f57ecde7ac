import ast
import inspect
import pickle
import re
import warnings
from pathlib import Path

import geopandas as gpd
import pytest
from shapely import Polygon, box

import spatialstein as ss
from spatialstein._utils.notes import Advice, Note, Notes
from spatialstein._utils.wording import WORDS

from ..awkward import quietly

FUNCTIONS = {name for name in ss.__all__ if inspect.isfunction(getattr(ss, name))}
OPTIONS = {p for name in FUNCTIONS for p in inspect.signature(getattr(ss, name)).parameters}
CORE = [
    path
    for path in Path(ss.__file__).parent.glob("_*/*.py")
    if path.parent.name not in ("_cli", "_qgis")
]


def sentences():
    """Every literal text of the core that is no docstring."""
    for path in CORE:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            text = node.value if isinstance(node, ast.Constant) else None
            if isinstance(text, str) and " " in text and node not in docstrings:
                yield f"{path.parent.name}/{path.name}:{node.lineno}", text


def test_no_message_spells_out_a_function_an_option_or_a_flag():
    functions = "|".join(name for name in FUNCTIONS if "_" in name)
    options = "|".join(OPTIONS - {"x", "y"})
    spelled = re.compile(rf"\b({functions})\b|(?<![\w+])({options})=|(?<!\S)--[a-z]")
    exempt = ("_utils/notes.py", "_report/html.py", "_report/webpage.py")  # dialects, markup
    found = [
        where
        for where, text in sentences()
        if spelled.search(re.sub(r"{[^{}]*}", "", text)) and not where.startswith(exempt)
    ]
    assert found == []


def test_advice_names_only_what_exists():
    slots = [slot for _, text in sentences() for slot in re.findall(r"{[a-z][^{} ]*}", text)]
    names = {reference.name for slot in slots for reference in Advice(slot).references}
    assert {"variance", "heatmap"} <= names <= FUNCTIONS | OPTIONS | set(WORDS)


def test_a_note_is_a_str_with_a_code_and_references(docks, boroughs):
    with pytest.warns(ss.AssumptionWarning) as caught:
        result = ss.estimate_intensity(docks, boroughs)
    note, outside = pickle.loads(pickle.dumps(result.notes))
    assert isinstance(note, str)
    assert (note, note.code, note.warning) == (
        str(caught[0].message),
        "uneven",
        ss.AssumptionWarning,
    )
    assert caught[0].message.args[0].code == "uneven"
    assert caught[0].filename == __file__
    assert [r.name for r in note.references] == ["heatmap"]
    assert (outside.code, outside.warning, outside.references) == ("points-outside", None, ())


@pytest.mark.parametrize(
    ("points", "window", "kind"),
    [
        ([(1, 2), (None, None)], box(0, 0, 4, 4), ss.LeftOutWarning),
        ([(1, 2)], Polygon([(0, 0), (4, 4), (4, 0), (0, 4)]), ss.RepairWarning),
        ([(1, 2)] * 5, box(0, 0, 4, 4), ss.AssumptionWarning),
    ],
)
def test_each_kind_of_warning_can_be_filtered_alone(points, window, kind):
    with pytest.raises(kind):
        ss.estimate_intensity(points, window)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kind)
        assert kind in [note.warning for note in ss.estimate_intensity(points, window).notes]


def test_quiet_notes_warn_when_they_are_passed_on():
    quiet = Notes(quiet=True)
    quiet.warn("trial", "Text with {braces} and zonal_intensity stays as it is.")
    with pytest.warns(ss.AssumptionWarning, match="{braces} and zonal_intensity") as caught:
        Notes().include([*quiet, *quiet, Note("other", "For the record.")])
    assert len(caught) == 1


@pytest.mark.parametrize("index", [[0, 1, 2], [10, 20, 30], list("abc")])
def test_a_row_has_one_name_in_every_message(index):
    shapes = [box(0, 0, 1, 1), box(1, 0, 2, 1), Polygon([(3, 0), (4, 1), (4, 0), (3, 1)])]
    zones = gpd.GeoDataFrame({"n": [1, 2, 3], "people": [5, 5, -1]}, index, geometry=shapes)
    with quietly():
        (repaired, *_) = ss.shrink_rates(zones, count="n").notes
        with pytest.raises(ss.InputError, match=f"in row {index[2]}\\."):
            ss.shrink_rates(zones, count="n", exposure="people")
    assert f"in row {index[2]} " in repaired
