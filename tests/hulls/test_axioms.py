import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import spatialstein as ss
from spatialstein import hulls
from spatialstein.hulls._rolling import Triangulation

from .cases import CUBE, SQUARE, norm


def _as_planes(points):
    normals = np.where(points[:, :-1] == 0, -2, points[:, :-1] - 2.0)
    normals[~normals.any(axis=1)] = 1
    return np.column_stack([normals / norm(normals)[:, None], (points[:, -1] + 1) / 3])


# Each with its number of columns. Small whole numbers bring ties, duplicates and collinear points.
HULLS = {
    "convex 1": (hulls.Convex(), 1),
    "convex 2": (hulls.Convex(), 2),
    "convex 3": (hulls.Convex(), 3),
    "convex 4": (hulls.Convex(), 4),
    "inner body": (hulls.Convex(inner=[(1, 1), (3, 1), (2, 3)]), 2),
    "mask": (hulls.Convex(mask=shapely.box(1, 1, 2, 9)), 2),
    "concave": (hulls.Concave(1.1), 2),
    "concave, with discs that just fit": (hulls.Concave(1), 2),
    "concave, a wide disc": (hulls.Concave(2.5), 2),
    "half-planes": (hulls.HalfSpaces(SQUARE), 3),
    "half-spaces": (hulls.HalfSpaces(CUBE), 4),
    "unbounded half-planes": (hulls.HalfSpaces(), 3),
    "minimum": (hulls.Minimum(), 1),
    "nearest": (hulls.Nearest(), 2),
    "Pareto 2": (hulls.Pareto((4, 4)), 2),
    "Pareto 3": (hulls.Pareto((4, 4, 4)), 3),
    "coordinate minima": (hulls.CoordinateMinima((4, 4)), 2),
    "balls": (hulls.Balls(), 3),
    "cones": (hulls.Cones((0, 4), slope=1), 2),
    "rough cones": (hulls.Cones([(0, 0), (4, 4)], slope=1, exponent=0.5), 3),
    "cones from above": (hulls.Cones((0, 4), slope=0.5, base=4, above=True), 2),
    "affine 1": (hulls.Affine(), 2),
    "affine 2": (hulls.Affine(), 3),
}


@pytest.mark.parametrize(("hull", "n_columns"), HULLS.values(), ids=HULLS.keys())
@settings(max_examples=15)
@given(data=st.data())
def test_every_generator_keeps_the_axioms(hull, n_columns, data):
    rows = st.tuples(*[st.integers(0, 4)] * n_columns)
    points = np.array(data.draw(st.lists(rows, min_size=1, max_size=14)), float)
    is_planes = isinstance(hull, hulls.HalfSpaces)
    hulls.check_axioms(hull, _as_planes(points) if is_planes else points, trials=3)


def _own(rule):
    class Own(hulls.Hull):
        def generates(self, points):
            return rule(points)

        def quadrature(self, generator, order):
            return np.empty((0, 1)), np.empty(0)

    return Own()


def _needed_by_the_union(discs):
    shapes = shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2])
    others = [shapely.union_all(shapes[(discs != disc).any(axis=1)]) for disc in discs]
    return ~shapely.covers(others, shapes)


def _ends_unless_many(points):
    """The least, and the greatest too unless there are over five values."""
    x = points[:, 0]
    return (x == x.min()) | ((x == x.max()) & (len(set(x)) <= 5))


def _least_unless_1_and_9(points):
    x = points[:, 0]
    return x == (9 if {1, 9} <= set(x) else x.min())


@pytest.mark.parametrize(
    ("rule", "axiom"),
    [
        (lambda p: np.arange(len(p)) == p.argmin(), "H2"),
        (_ends_unless_many, "H3"),
        (_least_unless_1_and_9, "H3|H4"),
    ],
)
def test_a_rule_that_is_no_generator_is_caught(rule, axiom):
    with pytest.raises(ss.InputError, match=axiom):
        hulls.check_axioms(_own(rule), np.arange(10))


def test_a_rule_that_breaks_only_consistency_is_caught():
    def beats_all(points):  # in rock, paper and scissors; all are kept in a draw
        present = set(points[:, 0])
        if len(present) != 2:
            return np.ones(len(points), bool)
        return np.array([(x + 1) % 3 not in present for x in points[:, 0]])

    with pytest.raises(ss.InputError, match="H4"):
        hulls.check_axioms(_own(beats_all), [0, 1, 2], trials=300)


def test_the_balls_that_a_union_needs_are_no_generator():
    ring = [(1.2 * np.cos(a), 1.2 * np.sin(a), 1) for a in np.arange(6) * np.pi / 3]
    two_plugs = [*ring, (0.05, 0, 0.5), (-0.05, 0, 0.5)]
    with pytest.raises(ss.InputError, match="H3"):
        hulls.check_axioms(_own(_needed_by_the_union), two_plugs, trials=30)
    hulls.check_axioms(hulls.Balls(), two_plugs)


def test_a_concave_hull_with_a_hole_keeps_the_axioms():
    grid = np.indices((9, 9)).reshape(2, -1).T - 4
    hulls.check_axioms(hulls.Concave(1.2, holes=[(0, 0)]), grid[norm(grid) > 1.5], trials=25)


def test_a_disc_that_is_put_into_every_gap_gives_no_generator():
    def touched_by_any_empty_disc(points):
        places, copy = np.unique(points, axis=0, return_inverse=True)
        mesh = Triangulation(places)
        return mesh.roll(1.2, np.flatnonzero(mesh.circumradii >= 1.2)).touched[copy.ravel()]

    with pytest.raises(ss.InputError, match="H3"):
        hulls.check_axioms(_own(touched_by_any_empty_disc), np.indices((7, 7)).reshape(2, -1).T)


def test_a_users_own_hull_is_checked_and_estimated():
    class Maximum(hulls.Hull):
        def generates(self, points):
            return points[:, 0] == points.max()

        def quadrature(self, generator, order):
            return generator[:1] / 2, generator[:1, 0]

    hulls.check_axioms(Maximum(), [1, 2, 2, 3, 3])
    assert hulls.estimate(Maximum(), [1, 3, 2], intensity=2).estimate == 3.5
