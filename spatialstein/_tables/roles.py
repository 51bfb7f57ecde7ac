"""The parts that a layer can play in a job."""

from dataclasses import dataclass

from .._utils.notes import LayerOption, Reference


@dataclass(frozen=True)
class Role:
    """The part that a layer plays in a job, which decides what is read and how errors speak."""

    name: str
    kind: str
    """The geometry that it needs, as GDAL spells it."""
    key: str
    """Its name in the command's options, as in --points-crs."""
    reader: str = ""
    """The function that reads it with hints, if there is one."""

    def hint(self, name: str) -> Reference:
        """The way to give the layer's "crs", "layer", "coordinates" or "where", or "local-m"."""
        return LayerOption(name, self.key, self.reader)


POINTS = Role("points", "Point", "points", "read_points")
WINDOW = Role("window", "Polygon", "window", "Window")
ZONES = Role("zones", "Polygon", "window", "read_zones")
JOIN = Role("polygons to join", "Polygon", "join", "read_zones")
CONTROLS = Role("controls", "Point", "controls", "read_points")
OTHER = Role("other points", "Point", "other", "read_points")
FIRST = Role("first points", "Point", "first", "read_points")
SECOND = Role("second points", "Point", "second", "read_points")
PRIOR_POINTS = Role("prior points", "Point", "prior-points", "read_points")
PRIOR_WINDOW = Role("prior window", "Polygon", "prior-window", "Window")
MASK = Role("mask", "Polygon", "mask", "Window")
INNER = Role("inner region", "Polygon", "inner", "Window")
BODY = Role("body", "Polygon", "window", "Window")
COVARIATE = Role("covariate", "Point", "covariate")
OVERLAY = Role("overlay", "Point", "over", "read_points")
EXPOSURE = Role("exposure", "Polygon", "exposure")
LINES = Role("lines", "LineString", "lines")
