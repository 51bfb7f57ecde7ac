"""The names of columns: matching the user's, making new ones, and knowing those of coordinates."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

LONGITUDE = {"lon", "long", "lng", "longitude", "longitud", "longitudine", "längengrad"}
LATITUDE = {"lat", "latitude", "latitud", "latitudine", "breitengrad"}
EASTING = {"x", "easting", "eastings", "east", "xcoord", "coordx"}
NORTHING = {"y", "northing", "northings", "north", "ycoord", "coordy"}
GEOMETRY = {"wkt", "geometry", "geom", "shape", "the_geom", "wkb", "wkb_geometry"}
DATE_PARTS = ("year", "month", "week", "weekday", "hour")
_NAMING = {
    "name", "id", "fid", "objectid", "geoid", "fips", "code", "zip", "zipcode", "postcode", "zone",
    "cell", "county", "district", "ward", "tract", "precinct", "beat", "sector",
}  # fmt: skip
_FILLERS = {"decimal", "dec", "dd", "deg", "degrees", "wgs", "point", "coord", "coordinate", "m"}
_RUN_TOGETHER = re.compile(
    "(dd|dec|decimal|gps|wgs|geo|intpt|site)?(latitude|longitude|lat|long|lon|lng)"
    "(dd|dec|decimal|wgs|deg|degrees|min|sec|dir|hem|ns|ew|d|m|s|lat|long|lon|lng)?"
)


def match_column(name: Any, columns: Iterable[str]) -> str | None:
    """The column of that name or, failing that, the only one of that name in another case."""
    columns = list(columns)
    if name in columns:
        return name
    alike = [column for column in columns if _folded(column) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


def _folded(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def split_names(name: Any, columns: Iterable[str]) -> list[Any]:
    """The names in "species,year" or "species,date:year", unless a column is called just that."""
    columns, parts = list(columns), str(name).split(",")
    is_list = all(columns_behind(part, columns) for part in parts)
    return list(parts) if is_list and match_column(name, columns) is None else [name]


def split_date_part(name: Any, columns: Iterable[str]) -> tuple[Any, str | None]:
    """The column and the part in "date:year", unless a column is called just that."""
    column, _, part = str(name).rpartition(":")
    has_part = column and _folded(part) in DATE_PARTS and match_column(name, columns) is None
    return (column, _folded(part)) if has_part else (name, None)


def columns_behind(name: Any, columns: Iterable[str]) -> list[str]:
    """The columns that a name stands for. With no column "date", year, month and day are that.

    >>> columns_behind("date:week", ["Year", "Month", "Day", "bird"])
    ['Year', 'Month', 'Day']
    """
    columns = list(columns)
    name, _ = split_date_part(name, columns)
    if (found := match_column(name, columns)) is not None:
        return [found]
    parts = (match_column(part, columns) or "" for part in ("year", "month", "day", "hour"))
    present = list(takewhile(bool, parts))
    return present if _folded(name) == "date" and len(present) > 1 else []


def named_like(columns: Iterable[str], names: set[str]) -> list[str]:
    """The columns called just so or, failing that, with such a word in their name."""
    words = {column: set(split_words(column)) - _FILLERS for column in columns}
    exact = [column for column, found in words.items() if len(found) == 1 and found <= names]
    return exact or [c for c, found in words.items() if found & names and len(found) <= 3]


def split_words(name: Any) -> list[str]:
    """
    >>> split_words("decimalLongitude (WGS84)"), split_words("DDLAT")
    (['decimal', 'longitude'], ['dd', 'lat'])
    """
    bare = re.sub("(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*[)\]]", "", str(name)))
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+", bare.casefold()):
        joined = _RUN_TOGETHER.fullmatch(word)
        words += filter(None, joined.groups()) if joined else [word]
    return words


def is_naming(name: Any) -> bool:
    """Whether a column is called like one that names zones, and so holds no amounts.

    >>> [is_naming(name) for name in ("police_district", "BEAT_NUM", "deaths_by_ward", "case_no")]
    [True, True, False, False]
    """
    words = split_words(name)
    words = words[:-1] if {"no", "nr", "num", "number"} & {*words[-1:]} else words
    return bool(_NAMING & {*words[-1:]}) and not {"by", "in", "per"} & set(words)


def free_name(name: str, taken: Any) -> str:
    """`name` if no column has it in any letter case; else a numbered one of 10 letters at most.

    >>> free_name("intensity", ["INTENSITY", "intensit_1"])
    'intensit_2'
    """
    used = {str(column).casefold() for column in taken}
    candidate, number = name, 0
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name[: 9 - len(str(number))].rstrip('_')}_{number}"
    return candidate


def column_names(by: Any) -> tuple[Any, ...]:
    """None, one name or several, as a tuple."""
    return () if by is None else tuple(by) if isinstance(by, list | tuple) else (by,)
