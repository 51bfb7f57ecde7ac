"""spatialstein compare"""

from typing import Any

import click

from . import options as shared

FUNCTIONS = {"compare_methods": ""}


@click.command()
@shared.polygon_file("window")
@click.option("--intensity", type=float, help="The true points per area unit.")
@click.option("--expected", type=float, help="The mean number of points.")
@click.option(
    "--model",
    type=click.Choice(["poisson", "dpp", "cluster"]),
    default="poisson",
    show_default=True,
)
@click.option("--repulsion", type=float, help="For dpp, up to 1.")
@click.option("--cluster-size", type=float, help="For cluster: the mean points in each.")
@click.option("--scale", type=float, help="For cluster: the spread of each, in metres.")
@click.option("--add", type=shared.Numbers(float), help="Add this share of points in patches.")
@click.option("--delete", type=shared.Numbers(float), help="Empty this share of the window.")
@click.option("--patches", type=shared.Numbers(int), help="How many; 0 for all over.  [default: 1]")
@click.option(
    "--patch-size",
    type=shared.Numbers(float),
    help="With --add: each one's share of the window.  [default: 0.01]",
)
@click.option(
    "--methods",
    metavar="NAME[,NAME...]",
    help="Of count, poisson, kernel, blocks, median, median_published, median:25, trimmed, stein.",
)
@click.option("--prior", type=float, help="For stein: a prior intensity, right or wrong.")
@click.option("--rho", type=float, help="For stein: the prior's uncertainty.")
@click.option("--runs", default=200, show_default=True, help="The number of patterns.")
@shared.seed("The same seed gives the same table.")
@shared.level
@shared.units
@shared.scheduler
@shared.outputs(is_map=False)
def compare(methods: str | None, **options: Any) -> None:
    """Simulate in WINDOW, to see which estimator does best there."""
    names = None if methods is None else [name.strip() for name in methods.split(",")]
    shared.run("compare_methods", {**options, "methods": names}, rows="methods")
