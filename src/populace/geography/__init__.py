"""Boundaries, rasters, residences and access to services."""
