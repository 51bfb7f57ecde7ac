"""Draw the pictures of the pages on counts and rates: python docs/draw_counts.py"""

import os
from pathlib import Path

from run_examples import blocks

os.environ["MPLBACKEND"] = "agg"

PAGES = {
    "change": "by_county",
    "trend": "trends",
    "zone_effects": "rates",
    "standardize": "rates",
    "forecast": "ahead",
    "covariates": "model",
    "networks": "pieces",
    "networks_rates": "rates",
}

for picture, name in PAGES.items():
    path, made = Path(__file__).with_name(f"{picture.removesuffix('_rates')}.md"), {}
    for block in blocks(path, "python"):  # so that the picture is that of the page's example
        if name not in made:
            exec(block, made)
    made[name].plot().savefig(path.with_name(f"{picture}.png"), dpi=80)
