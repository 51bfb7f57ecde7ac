"""Draw the README's picture from the README's code: python docs/draw_overview.py"""

import io
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image, ImageOps
from run_examples import ROOT, blocks, save_picture

TILE = 1000, 860

plt.switch_backend("agg")
exec(blocks(ROOT / "README.md", "python")[0], {})
sheet = Image.new("RGB", (2 * TILE[0], 2 * TILE[1]), "white")
for place, number in enumerate(plt.get_fignums()):
    plt.figure(number).savefig(content := io.BytesIO(), dpi=150)
    tile = ImageOps.contain(Image.open(content), (TILE[0] - 30, TILE[1] - 30), Image.LANCZOS)
    sheet.paste(tile, (TILE[0] * (place % 2), TILE[1] * (place // 2)))
save_picture(sheet, Path(__file__).with_name("overview.png"))
