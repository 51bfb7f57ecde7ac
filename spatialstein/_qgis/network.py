"""spatialstein:network"""

from dataclasses import replace
from typing import Any, ClassVar

from . import shared
from .algorithm import Algorithm, Answer, Progress
from .parameters import DatedPoints, FeatureSource, Field, Number


class Network(Algorithm):
    functions: ClassVar = {"network_intensity": ""}
    title = "Intensity along lines"
    summary = "Points per km along streets or rivers, with the worst stretches ranked."
    help = (
        "Use it in place of a heat map for crashes, street crimes or fish. Points are smoothed "
        "along the lines, never across a block, and there is no radius to choose. Ends that miss "
        "by centimetres are joined, and a street that is drawn twice counts once. Lines that "
        "merely cross are not joined.",
        "The lines come back in pieces, with their own fields, <b>n_points</b>, <b>intensity</b> "
        "and <b>rank</b>. The pieces down to each rank have <b>len_share</b> of the length and "
        "<b>share</b> of the points. That flatters: expect <b>held_share</b> of new points.",
        "For one rate for each street, with its interval, give the lines to Intensity by zone.",
    )
    keywords = "network, streets, roads, rivers, crashes, kernel density, NKDE, black spots, per km"
    inputs = (
        DatedPoints("POINTS", "Points", kind="Point", beside="LINES"),
        FeatureSource("LINES", "Lines", "Streets or rivers.", kind="Line", whole=True),
        replace(
            shared.MAX_SNAP,
            label="Farthest a point may be from a line, in metres",
            default=50,
            advanced=False,
        ),
        Field("WEIGHT", "Individuals per point", "Such as casualties.", layer="POINTS"),
        Field("EXPOSURE", "Divide by a field of the lines", "Such as traffic.", layer="LINES"),
        shared.BY,
        Number("PIECE_LENGTH", "Length of a piece in metres", "By default, an eighth of a block."),
        Number("BANDWIDTH", "Bandwidth in metres", "By default the points choose.", advanced=True),
        shared.PLANAR,
    )
    numbers: ClassVar = {
        "N_POINTS": "Points on the lines",
        "N_OUTSIDE": "Points too far from any",
        "LENGTH": "Length of the network",
        "N_PARTS": "Parts that are not connected",
        "TOP_SHARE": "Share of the points on the worst 5% of the length",
        "HELD_OUT_SHARE": "That share for held-out points",
    }
    output = "Intensity along lines"
    like = "LINES"
    shapes = "LineString"

    def compute(self, progress: Progress, **options: Any) -> Answer:
        table = self.find_function()(progress=progress, **options)
        summary, groups = table.summary, shared.group_fields(options.get("by", ())).values()
        copied = {name: ("lines", name) for name in table}
        copied |= zip(summary._group_columns, groups, strict=True)
        return Answer(table, table, summary.to_dict(), copied)
