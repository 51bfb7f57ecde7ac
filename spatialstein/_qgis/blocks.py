"""spatialstein:blocks"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import Number


class EqualAreaBlocks(Algorithm):
    functions: ClassVar = {"equal_area_blocks": ""}
    title = "Equal-area blocks"
    summary = "A window cut into compact blocks of equal ground area."
    help = (
        "Use it in place of a grid, whose cells are clipped at the edge: to share out fieldwork, "
        "to make strata, or for counts that can be compared as they are. Nothing is left over.",
    )
    keywords = "split, divide, partition, grid, quadrats, strata, equal area"
    inputs = (
        replace(shared.WINDOW, help="Its polygons are united."),
        Number("N", "Number of blocks", default=25, decimals=0),
        shared.AREA_UNIT,
        shared.PLANAR,
    )
    numbers: ClassVar = {"N_BLOCKS": "Blocks", "AREA": "Area of the window"}
    output = "Blocks"
    like = "WINDOW"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        blocks = self.find_function()(progress=progress, **options)
        return Answer(blocks, blocks, blocks.summary.to_dict())
