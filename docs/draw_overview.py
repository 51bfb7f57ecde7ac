"""Draw the README's picture: python docs/draw_overview.py"""

import io
from pathlib import Path

from PIL import Image

import spatialstein as ss

HEIGHT = 480


def as_image(result):
    content = io.BytesIO()
    result.plot().savefig(content, format="png", dpi=150)
    image = Image.open(content)
    return image.resize((image.width * HEIGHT // image.height, HEIGHT), Image.Resampling.LANCZOS)


docks, boroughs = map(ss.datasets.load, ["london_cycle_docks", "london_boroughs"])
centre = boroughs[boroughs.intersects(docks.to_crs(boroughs.crs).union_all())]
docks = docks[docks.to_crs(centre.crs).within(centre.union_all())]
left = as_image(ss.heatmap(docks, centre))
right = as_image(
    ss.zonal_intensity(*map(ss.datasets.load, ["nebraska_airports", "nebraska_counties"]))
)
picture = Image.new("RGB", (left.width + right.width, HEIGHT))
picture.paste(left)
picture.paste(right, (left.width, 0))
picture.save(Path(__file__).with_name("overview.png"), optimize=True)
