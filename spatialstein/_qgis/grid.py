"""spatialstein:grid"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Choice, Number


class GridZones(Algorithm):
    functions: ClassVar = {"grid_zones": ""}
    title = "Grid of hexagons or squares"
    summary = "A window cut into cells of one size on the ground, whatever its CRS."
    help = (
        "Use it where you have points and a boundary, but no zones. The cells are clipped to the "
        "window, and each has its ground area. Pass them to Intensity by zone, Change by zone or "
        "Find hot spots.",
    )
    keywords = "grid, hexagons, hexbin, fishnet, tessellation, cells, equal area"
    inputs = (
        replace(shared.WINDOW, help="Its polygons are united, and name the cells."),
        Number(
            "CELL_SIZE", "Cell size in metres", "From centre to centre.", decimals=3, required=True
        ),
        Choice(
            "SHAPE", "Shape", options={"hexagon": "six neighbours", "square": "four neighbours"}
        ),
        shared.AREA_UNIT,
        shared.PLANAR,
    )
    numbers: ClassVar = {"N_CELLS": "Cells", "CELL_AREA": "Area of a whole cell"}
    output = "Grid"
    like = "WINDOW"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        cells = self.find_function()(progress=progress, **options)
        return Answer(cells, cells, cells.summary.to_dict())
