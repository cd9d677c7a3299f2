"""Emigration, immigration and moves, by families."""
