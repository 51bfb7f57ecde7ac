"""One simulation: its model's settings checked, its points drawn, and the outcome as a result."""

import secrets
from typing import Any

import numpy as np

from .._data.lines import LineRegion
from .._data.window import WindowLike
from .._geometry.sampling import DrawPlan
from .._processes.models import (
    CLUSTER_SIZE,
    DPP_SAMPLERS,
    MAX_CLUSTER_SIZE,
    MAX_DPP_POINTS,
    MAX_POINTS,
    REPULSION,
    Drawn,
    Simulator,
    cluster_scales,
)
from .._utils.arrays import Floats, Progress, Seed, no_progress
from .._utils.formatting import format_length, format_number
from .._utils.notes import InputError, Option
from .._utils.validation import as_generator, check_amount, check_choice, check_positive
from ..dpp import ROUNDING, max_range, rounded_down
from .simulated import Simulation
from .spec import SimulationSpec, read_spec

_FAINT = 0.005
_LEAST_REPULSION = 1e-6  # any less would not move one point in 10¹²

Settled = tuple[dict[str, Any], list[tuple[str, str]]]
"""The settings with which a model is drawn, and the same in words."""


class _Default(float):
    """A default that can be told from the same number given on purpose."""


DEFAULT_REPULSION = _Default(REPULSION)


def run_simulation(
    model: str, spec: SimulationSpec, rng: Seed, progress: Progress | None, **given: Any
) -> Simulation:
    seed = rng if isinstance(rng, int) else None
    if isinstance(spec.region, LineRegion):
        drawn = _draw_on_lines(spec, spec.region, as_generator(rng))
        (progress or no_progress)(1.0)
        return Simulation.of(model, seed, spec, drawn, [])
    plan = spec.plan() if model == "poisson" else spec.even_plan()
    simulator = Simulator(
        spec.region, plan, as_generator(rng), progress or no_progress, spec.density
    )
    settle: Any = {"poisson": _settle_poisson, "dpp": _settle_dpp, "cluster": _settle_thomas}[model]
    settings, facts = settle(spec, simulator.plan, **given)
    drawn = getattr(simulator, model)(**settings)
    simulator.progress(1.0)
    return Simulation.of(model, seed, spec, drawn, facts if spec.means.any() else [])


def _draw_on_lines(spec: SimulationSpec, lines: LineRegion, rng: np.random.Generator) -> Drawn:
    owners = np.repeat(np.flatnonzero(spec.means > 0), spec.n_replicates)
    counts = spec.means[owners].astype(int) if spec.is_exact else rng.poisson(spec.means[owners])
    pattern = np.repeat(np.arange(len(owners)), counts)
    if spec.by_zone:
        return lines.uniform_on(owners[pattern], rng), pattern
    return lines.uniform(len(pattern), rng), pattern


def simulate_model(
    window: WindowLike, model: str, progress: Progress | None = None, **given: Any
) -> Simulation:
    """For the front ends: any model by its name, with a seed that can be given again."""
    names = ["intensity", "expected"] + ["n"] * (model == "poisson")
    amounts = {name: given.pop(name, None) for name in names}
    shared = "replicates", "attributes", "area_unit", "planar", "per_cell"
    settings = [given.pop(name, None) for name in shared]
    spec = read_spec(window, amounts, *settings, on_lines=model == "poisson")
    seed = given.pop("rng", secrets.randbelow(10**9))
    return run_simulation(model, spec, seed, progress, **given)


def _settle_poisson(spec: SimulationSpec, plan: DrawPlan) -> Settled:
    return {"exact": spec.is_exact, "by_zone": spec.by_zone}, []


def _settle_dpp(
    spec: SimulationSpec,
    plan: DrawPlan,
    *,
    repulsion: float = DEFAULT_REPULSION,
    range: float | None = None,
    method: str = "linear",
) -> Settled:
    check_choice("method", method, DPP_SAMPLERS)
    _note_thinning(
        spec,
        plan,
        MAX_DPP_POINTS,
        "The range is that of the peak everywhere, so where the map is low the points look random.",
    )
    if spec.means.max() > MAX_DPP_POINTS:
        raise InputError(
            f"That asks for {format_number(spec.means.max())} points in one pattern, and the "
            f"limit of a DPP is {MAX_DPP_POINTS:,}. Ask for fewer, or give each zone its own from "
            "a column."
        )
    if range is not None and repulsion is not None and repulsion is not DEFAULT_REPULSION:
        raise InputError(
            f"Give one of {Option('repulsion', repulsion)} and {Option('range', range)}, not both."
        )
    largest = max_range(1) / np.sqrt(plan.intensities)
    repulsions = _repulsions(spec, plan, largest, repulsion, range)
    if range is not None and len(largest) and repulsions.max() < _FAINT:
        spec.notes.warn(
            "faint-repulsion",
            f"A range of {_lengths(spec, np.array([range]))} leaves the points all but "
            f"independent: the largest possible is {_lengths(spec, largest)}. Check its unit.",
        )
    repulsions = np.maximum(repulsions, _LEAST_REPULSION)
    spec.region.note_distortion(spec.notes)
    text = (
        f"{_lengths(spec, repulsions * largest)}, within which points repel each other; the "
        f"largest possible is {_lengths(spec, largest)}"
    )
    return {"repulsion": repulsions, "method": method}, [("Range", text)]


def _settle_thomas(
    spec: SimulationSpec,
    plan: DrawPlan,
    *,
    cluster_size: float = CLUSTER_SIZE,
    scale: float | None = None,
) -> Settled:
    size = check_positive("cluster_size", cluster_size)
    if size > MAX_CLUSTER_SIZE:
        raise InputError(
            f"{Option('cluster_size', cluster_size)} is above the limit of {MAX_CLUSTER_SIZE:,}. "
            "It is the mean number of points in a cluster: give a smaller one."
        )
    scale = None if scale is None else check_positive("scale", scale)
    _note_thinning(
        spec,
        plan,
        MAX_POINTS,
        "Clusters have their full size at the peak, and shrink with the map.",
    )
    spec.region.note_distortion(spec.notes)
    scales = _lengths(spec, cluster_scales(plan, size, scale))
    text = f"{size:,g} points on average, with a scale of {scales}"
    return {"cluster_size": size, "scale": scale}, [("Clusters", text)]


def _note_thinning(spec: SimulationSpec, plan: DrawPlan, limit: int, effect: str) -> None:
    if spec.density is None or not len(plan.means):
        return
    even = plan.means.sum()
    if plan.means.max() > limit or even > MAX_POINTS:
        raise InputError(
            f"To follow {spec.density.name}, {format_number(even)} even points would have to be "
            f"thinned, and the limit is {limit:,} in a pattern and {MAX_POINTS:,} in all. Ask for "
            "fewer, give a smoother map, or use the Poisson model."
        )
    kept = format_number(100 * spec.means.sum() * spec.n_replicates / even, 2)
    spec.notes.add(
        "thinned",
        f"An even pattern, as dense as the map's peak, was thinned to {kept}% of its points. ",
        effect,
    )


def _repulsions(
    spec: SimulationSpec, plan: DrawPlan, largest: Floats, repulsion: float, range: float | None
) -> Floats:
    name, value = ("repulsion", repulsion) if range is None else ("range", range)
    if check_amount(name, value) == 0:
        raise InputError(f"{Option(name, value)} means independent points. Use the Poisson model.")
    if range is None:
        if repulsion <= 1:
            return np.full(len(largest), float(repulsion))
        problem = f"{Option('repulsion', repulsion)} is above 1, so the range is too long"

    elif (range <= largest * (1 + ROUNDING)).all():
        return np.minimum(range / largest, 1)
    else:
        problem = f"{Option('range', range)} is too long"
    if not len(largest):
        raise InputError(f"{problem}. Use a repulsion of at most 1.")
    densest = int(np.argmin(largest))
    unit = "units" if spec.region.crs is None else "m"
    amount = f"{format_number(plan.means[densest])} points"
    raise InputError(
        f"{problem} for {amount if spec.density is None else 'the peak of the map'} in "
        f"{spec.describe_polygon(plan.owners[densest])}. The largest range that would do is "
        f"{rounded_down(largest[densest])} {unit} ({Option('repulsion', 1)}); fewer points allow "
        "a longer one."
    )


def _lengths(spec: SimulationSpec, lengths: Floats) -> str:
    in_metres = spec.region.crs is not None
    ends = [lengths.min(), lengths.max()] if len(lengths) else []
    return " to ".join(dict.fromkeys(format_length(end, in_metres) for end in ends))
