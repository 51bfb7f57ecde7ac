"""Planar geometry, with no notion of a coordinate system."""
