"""spatialstein qgis-plugin"""

from pathlib import Path

import click

from . import options as shared

FUNCTIONS: dict[str, str] = {}


@click.command("qgis-plugin")
@click.option(
    "-o", "--output", type=shared.FILE, default="spatialstein.zip", show_default=True,
    help="The zip to write.",
)  # fmt: skip
@click.option("--overwrite", is_flag=True, help="Replace a file that exists.")
def qgis_plugin(output: Path, overwrite: bool) -> None:
    """Build the QGIS plugin, for Install from ZIP."""
    from .._io.atomic import atomic_write, check_destination
    from .._qgis.bundle import write_bundle

    check_destination(output, [".zip"], overwrite=overwrite)
    with atomic_write(output, overwrite=overwrite) as draft:
        write_bundle(draft)
    click.echo(f"Wrote {output}")
    click.echo("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
