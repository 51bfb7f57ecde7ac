"""The colours of a heat map and their values, which figures and QGIS share."""

import numpy as np

from .._utils.arrays import Floats

HEAT = ("#fffff2", "#ffeda0", "#feb24c", "#fc4e2a", "#bd0026", "#4d0019")  # after YlOrRd
RISK = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")  # ColorBrewer's RdBu


def legend_values(bands: Floats, *, relative: bool) -> Floats:
    """A value for each colour. Intensities go by their square root, so that a peak hides nothing.

    >>> legend_values(np.array([1, 25, np.nan]), relative=False).round(6).tolist()
    [0.0, 1.0, 4.0, 9.0, 16.0, 25.0]
    """
    low, high = float(np.nanmin(bands)), float(np.nanmax(bands))
    if relative:
        return max(high, 1 / max(low, 0.1), 2) ** np.linspace(-1, 1, len(RISK))
    # An even map gets a middle colour, and not that of a hot spot.
    return (max(high, 4 * low) or 1) * np.linspace(0, 1, len(HEAT)) ** 2
