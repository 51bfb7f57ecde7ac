"""Coordinate systems, the equal-area projection, and the antimeridian."""
