"""Run the examples of Markdown pages, and notebooks.

    python docs/run_examples.py [--save] FILE ...

Each file runs by itself, in an empty folder with a copy of data/. A picture that directly follows a
block of Python is the last figure of that block, and --save draws it anew.
"""

import argparse
import base64
import io
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from PIL import Image
from traitlets.config import Config

ROOT = Path(__file__).resolve().parents[1]
MOST_NOTEBOOK_BYTES = 400_000
MOST_SECONDS = 120  # only so that nothing hangs
FENCE = re.compile(r"^( *)```(\w+)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
PYTHON = re.compile(
    r"^( *)```python\n(.*?)^\1```$(?:\s*!\[[^\]]*\]\(([^)]+)\))?", re.MULTILINE | re.DOTALL
)
KEEP_FIGURE = """
import matplotlib.pyplot as _plt
assert _plt.get_fignums(), "The code above {picture} draws no figure."
{save} and _plt.gcf().savefig("{picture}", dpi=120)
"""
CLOSE_FIGURES = """
if _plt := __import__("sys").modules.get("matplotlib.pyplot"):
    _plt.close("all")
"""


class ExampleError(Exception):
    pass


def blocks(page, language):
    fences = FENCE.findall(page.read_text("utf-8"))
    return [dedent(code) for _, kind, code in fences if kind == language]


def run_page(page, folder, save):
    """Its Python blocks as one script, and then the spatialstein commands of its sh blocks."""
    script, pictures = "", []
    for _, code, picture in PYTHON.findall(page.read_text("utf-8")):
        script += dedent(code)
        if picture:
            pictures.append(page.parent / picture)
            script += KEEP_FIGURE.format(picture=pictures[-1].name, save=save)
        script += CLOSE_FIGURES
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    commands = [["bash", "-c", line] for line in lines if line.startswith("spatialstein ")]
    if script:
        (folder / "example.py").write_text(script, "utf-8")
        commands.insert(0, [sys.executable, "example.py"])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "agg"}
    for command in commands:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, timeout=MOST_SECONDS
        )
        if done.returncode:
            raise ExampleError(f"{command[-1]}\n{done.stderr.decode(errors='replace')}")
    for picture in pictures:
        if save:
            save_picture(Image.open(folder / picture.name), picture)
        elif not picture.exists():
            raise ExampleError(f"{picture.name} is missing. Draw it with --save.")
    return len(commands)


def save_picture(image, path):
    """With a palette, it takes a third of the room."""
    image.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(path, "PNG")


def shrink_pictures(notebook):
    shown = (own.get("data", {}) for cell in notebook.cells for own in cell.get("outputs", []))
    for output in shown:
        if "image/png" in output:
            picture = Image.open(io.BytesIO(base64.b64decode(output["image/png"])))
            save_picture(picture, content := io.BytesIO())
            output["image/png"] = base64.b64encode(content.getvalue()).decode()


def run_notebook(path, folder, save):
    notebook = nbformat.read(path, as_version=4)
    if not save:
        check_stored(notebook)
    client = NotebookClient(
        notebook,
        timeout=MOST_SECONDS,
        record_timing=False,
        config=Config(KernelManager={"transport": "ipc", "ip": str(folder / "kernel")}),
    )
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client.execute(cwd=folder, env=environment)
    if save:
        shrink_pictures(notebook)
        check_stored(notebook)
        nbformat.write(notebook, path)
    return 1


def check_stored(notebook):
    """A stored notebook is small, has been run, and shows no warning, which would name a path."""
    if (size := len(nbformat.writes(notebook).encode())) > MOST_NOTEBOOK_BYTES:
        raise ExampleError(f"It has {size:,} bytes, of at most {MOST_NOTEBOOK_BYTES:,}.")
    for cell in notebook.cells:
        if cell.cell_type == "code" and cell.execution_count is None:
            raise ExampleError("A cell has not been run. Store its output with --save.")
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise ExampleError(f"A cell shows a warning:\n{output.text}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="pages or notebooks")
    parser.add_argument("--save", action="store_true", help="store the new pictures and outputs")
    arguments = parser.parse_args()
    failed = False
    for path in arguments.files:
        start = time.monotonic()
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            shutil.copytree(ROOT / "data", folder / "data")
            try:
                if path.suffix == ".ipynb":
                    n_run = run_notebook(path, folder, arguments.save)
                else:
                    n_run = run_page(path, folder, arguments.save)
            except (ExampleError, CellExecutionError, subprocess.TimeoutExpired) as error:
                print(f"FAILED {path}: {error}", flush=True)
                failed = True
                continue
        if n_run:
            print(f"ok {time.monotonic() - start:3.0f} s  {path}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
