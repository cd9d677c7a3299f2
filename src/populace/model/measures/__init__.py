"""Declared results, and how modules count for them."""
