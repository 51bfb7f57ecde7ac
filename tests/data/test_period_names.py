from pathlib import Path

import pandas as pd
import pytest

from spatialstein._data.period_names import UNNAMED, name_periods
from spatialstein._io.source import Source
from spatialstein._tables.conditions import parse_conditions
from spatialstein._tables.hints import HintedFrame

ROWS = pd.DataFrame({"city": "Ely", "night": [True, True, False, False], "n": range(4)})


def chosen(*where, **more):
    return Source(Path("all.gpkg"), where=parse_conditions(where), **more)


@pytest.mark.parametrize(
    ("first", "second", "dates", "names"),
    [
        ("a.csv", "b.csv", ("2018", "2019"), ("2018", "2019")),
        ("arson.csv", "theft.csv", ("2018", "2018"), ("arson", "theft")),
        ("old/a.csv", "new/a.csv", None, ("old", "new")),
        (chosen("n>2", "ward=3"), chosen("n>2", "kind=theft"), None, ("ward 3", "theft")),
        (chosen(), chosen("age<5"), None, ("all", "age<5")),
        (chosen(layer="June"), chosen(layer="July"), None, ("June", "July")),
        (ROWS[:2], ROWS[2:], None, ("night True", "night False")),
        (HintedFrame(ROWS, "May"), HintedFrame(ROWS, "June"), None, ("May", "June")),
        (ROWS[::2], ROWS[1::2], None, UNNAMED),
    ],
)
def test_two_sets_go_by_what_tells_them_apart(first, second, dates, names):
    assert name_periods(first, second, dates) == names
