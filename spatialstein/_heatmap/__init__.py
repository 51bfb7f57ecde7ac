"""The heat map: the intensity at every place of a window."""
