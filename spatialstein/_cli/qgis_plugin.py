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
@click.option("--email", metavar="ADDRESS", help="That of whoever publishes the plugin.")
@click.option("--tracker", metavar="URL", help="Where its users report faults.")
@click.option("--repository", metavar="URL", help="Where its source code is.")
@click.option("--homepage", metavar="URL", help="Where its manual is.")
def qgis_plugin(output: Path, overwrite: bool, **contacts: str | None) -> None:
    """Build the QGIS plugin, for Install from ZIP.

    Only a zip for plugins.qgis.org needs --email, --tracker, --repository and --homepage.
    """
    from .._io.atomic import atomic_write, check_destination
    from .._qgis.bundle import write_bundle

    check_destination(output, [".zip"], overwrite=overwrite)
    with atomic_write(output, overwrite=overwrite) as draft:
        write_bundle(draft, {n: v for n, v in sorted(contacts.items()) if v is not None})
    click.echo(f"Wrote {output}")
    click.echo("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
