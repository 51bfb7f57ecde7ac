"""Pairs of points by distance: the pair correlation, and the models fitted to it."""
