"""Distances to facilities, and where to put new ones."""
