"""spatialstein intensity"""

from typing import Any

import click

from . import options as shared

# Each method's function, and the options that it alone takes.
_METHODS = {
    "count": ("estimate_intensity", ["variance", "bandwidth", "weight", "by"]),
    "median": ("median_intensity", ["n_blocks", "variant", "rng"]),
    "trimmed": ("trimmed_intensity", ["rng"]),
    "stein": ("stein_intensity", ["prior", "rho", "drift", "variant", "center"]),
}
FUNCTIONS = {function: f"--method {method}" for method, (function, _) in _METHODS.items()}


@click.command()
@shared.points_file
@shared.polygon_file("window")
@click.option(
    "--method",
    type=click.Choice(list(_METHODS)),
    default="count",
    show_default=True,
    help="median and trimmed withstand piles and gaps; stein needs a --prior.",
)
@click.option(
    "--variance",
    type=click.Choice(["poisson", "kernel", "blocks"]),
    help="For count: kernel and blocks allow for clustered points.  [default: poisson]",
)
@click.option("--bandwidth", type=float, help="For --variance kernel, in metres.")
@click.option("--weight", metavar="FIELD", help="For count: the column of individuals per point.")
@shared.by
@click.option("--n-blocks", type=shared.Numbers(int), help="For median.  [default: 9,16,25,36,49]")
@click.option(
    "--variant",
    type=click.Choice(["corrected", "averaged", "published"]),
    help="published is as in the papers.  [default: corrected for median, averaged for stein]",
)
@click.option("--prior", type=float, help="For stein: an intensity from other data.")
@click.option("--rho", type=float, help="For stein: the prior's uncertainty.  [default: 1.6449]")
@click.option(
    "--drift",
    type=float,
    help="For stein: the typical change since the prior, as 0.05 for 5%.  [default: 0]",
)
@click.option(
    "--center",
    type=shared.Numbers(float),
    metavar="X,Y",
    help="For stein, published; in the window's CRS.",
)
@click.option("--seed", "rng", type=click.IntRange(0), help="For trimmed and the published median.")
@shared.level
@shared.units
@shared.scheduler
@shared.outputs()
def intensity(method: str, **options: Any) -> None:
    """Estimate the intensity of POINTS in one WINDOW."""
    function, own = _METHODS[method]
    # These change nothing, so a script may pass them to every method.
    if "rng" not in own:
        options["rng"] = None
    if options["variance"] == "poisson":
        options["variance"] = None
    owners = {name: names for name, (_, names) in _METHODS.items()}
    shared.keep_own_options("method", method, owners, options)
    shared.run(function, options)
