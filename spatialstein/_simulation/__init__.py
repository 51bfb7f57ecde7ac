"""Simulated points and lines, contamination, and the comparison of estimators on them."""
