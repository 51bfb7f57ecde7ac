"""A test of whether a hull's generator is one."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from .._utils.arrays import Seed
from .._utils.notes import InputError
from .._utils.validation import as_generator, check_whole
from ._estimate import rows_and_generator
from ._hull import Hull

Bag = Counter[tuple[float, ...]]


def check_axioms(hull: Hull, points: ArrayLike, *, trials: int = 100, rng: Seed = 0) -> None:
    """Test the axioms (H1) to (H4) of Last and Molchanov on random parts of some points.

    The estimator is unbiased only for a generator ∂ that has, for all collections μ of points:

    - (H1) thinning: ∂μ is a part of μ;
    - (H2) additivity: a further copy of a point of ∂μ joins it, and changes nothing else;
    - (H3) idempotency: leaving out points that are not in ∂μ does not change it;
    - (H4) consistency: nor does it change what ∂μ becomes when other points are added.

    Give points with ties, such as small whole numbers. An `InputError` names the axiom that fails,
    and the points on which it does.

    Parameters
    ----------
    hull : Hull
        The kind of hull, which says what is known of the region.
    points : array_like
        An (n, d) array.
    trials : int, default 100
        The number of random parts to try.
    rng : int or numpy.random.Generator, default 0
        A seed or a generator, as in SciPy.

    Returns
    -------
    None
        If all four hold.

    See Also
    --------
    Hull

    References
    ----------
    - Last, G. and Molchanov, I. Poisson hulls.

    Examples
    --------
    >>> from spatialstein.hulls import Convex
    >>> check_axioms(Convex(), np.random.default_rng(1).integers(0, 4, (12, 2)))
    """
    rows, _ = rows_and_generator(hull, points)
    if not len(rows):
        raise InputError("There are no points to test the axioms on. Give a dozen or so.")
    generator = as_generator(rng)

    def take_generator(bag: Bag) -> Bag:
        shuffled = generator.permutation(np.reshape([*bag.elements()], (-1, rows.shape[1])))
        return Counter(map(tuple, hull.generator(shuffled).tolist()))

    def some(bag: Bag) -> Bag:
        share = generator.random()
        return Counter(point for point in bag.elements() if generator.random() < share)

    def require(holds: bool, axiom: str, bag: Bag) -> None:
        if not holds:
            raise InputError(f"{type(hull).__name__} breaks {axiom} on {sorted(bag.elements())}.")

    everything: Bag = Counter(map(tuple, rows.tolist()))
    for trial in range(check_whole("trials", trials, least=1)):
        bag = some(everything) if trial % 4 else everything
        kept = take_generator(bag)
        require(not kept - bag, "(H1) thinning", bag)
        if kept:
            copy = Counter([list(kept)[generator.integers(len(kept))]])
            require(take_generator(bag + copy) == kept + copy, "(H2) additivity", bag + copy)
        thinned, added = kept + some(bag - kept), some(everything)
        require(take_generator(thinned) == kept == take_generator(kept), "(H3) idempotency", bag)
        same = take_generator(bag + added) == take_generator(thinned + added)
        require(same, "(H4) consistency", bag + added)
