"""Attributes in a population: their machines, their alignment, and their expected counts."""
