"""Indicators and life tables, as a statistics office would find them from a run's counts."""
