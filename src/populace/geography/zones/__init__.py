"""Counting people by polygons or a grid, after the run."""
