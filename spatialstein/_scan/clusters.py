"""The clusters that a scan found, as a table and as shapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._geometry.shapes import dissolve
from .._utils.arrays import Floats, Geometries, Integers
from .circles import CircularScan, Cluster
from .listing import join_names
from .outlines import outline_points, outline_squares
from .places import Places

_LONGEST_TEXT, _LONGEST_PLACE = 200, 80  # a shapefile holds 254 bytes


@dataclass(frozen=True)
class Clusters:
    """A scan runs over distinct spots, each of which stands for one or more rows of the places."""

    found: list[Cluster]
    scan: CircularScan
    places: Places
    first: Integers
    """The first row at each spot."""
    spot: Integers
    """The spot of each row."""

    excess: Sequence[Floats]
    """For each cluster, the cases beyond those expected at each of its spots."""

    @cached_property
    def names(self) -> list[list[str]]:
        """Those of each cluster's places, by how much they add to it."""
        sums = (
            pd.Series(own * np.sign(own.sum())).groupby(np.array(names), sort=False).sum()
            for cluster, own in zip(self.found, self.excess, strict=False)
            for names in [self.places.names(self.first[cluster.places])]
        )
        return [
            [*filter(None, own.sort_values(ascending=False, kind="stable").index)] for own in sums
        ]

    @cached_property
    def members(self) -> list[Integers]:
        """Each cluster's rows."""
        return [np.flatnonzero(np.isin(self.spot, cluster.places)) for cluster in self.found]

    def table(self, p_values: Floats) -> pd.DataFrame:
        """The result's columns, for a scan in space alone."""
        cases, model = self.places.rows["cases"].to_numpy(), self.scan.model
        observed = np.array([cases[rows].sum() for rows in self.members], int)
        return self.columns(observed, model.expected(self._sizes), model.n_cases, p_values)

    def columns(
        self, observed: Integers, expected: Floats, n_cases: int, p_values: Floats
    ) -> pd.DataFrame:
        found, places, labels = self.found, self.places, self.places.rows["label"].to_numpy(object)
        with np.errstate(divide="ignore"):
            risk = observed / expected / ((n_cases - observed) / (n_cases - expected))
        in_km2 = places.against == "area" and places.projection.source is not None
        return pd.DataFrame({
            "cluster": np.arange(len(found)) + 1,
            "kind": np.where(observed > expected, "high", "low").astype(object),
            "observed": observed,
            "expected": expected,
            "obs_exp": observed / expected,
            "rel_risk": risk,
            "llr": np.array([cluster.llr for cluster in found]),
            "p_value": p_values,
            "n_zones": np.array([len(cluster.places) for cluster in found], int),
            "at_risk": self._sizes / (1e6 if in_km2 else 1),
            "radius": places.on_the_ground(np.array([self.scan.radius(each) for each in found])),
            "zones": np.array([_names(labels[self.first[each.places]]) for each in found], object),
            "place": np.array([join_names(own, _LONGEST_PLACE) for own in self.names], object),
        })  # fmt: skip

    def shapes(self) -> Geometries:
        """Each cluster's zones as one polygon, or an outline around its points."""
        places, tree = self.places, self.scan.tree
        if places.zones is not None:
            return np.array([dissolve(places.zones.shapes[rows]) for rows in self.members], object)
        if places.side is not None:
            return np.array([outline_squares(places, rows) for rows in self.members], object)
        outlines = [outline_points(places, self.first, tree, each.places) for each in self.found]
        return np.array(outlines, object)

    @cached_property
    def _sizes(self) -> Floats:
        return np.array([self.scan.model.sizes[cluster.places].sum() for cluster in self.found])


def _names(labels: Geometries) -> str:
    """From the centre outward, as many as fit."""
    if not any(labels):
        return ""
    n = int((np.cumsum([len(label) + 2 for label in labels]) < _LONGEST_TEXT).sum()) or 1
    return ", ".join(labels[:n]) + f" and {len(labels) - n:,} more" * bool(n < len(labels))
