"""Futures of fertility, mortality and migration around a run's own.

`model` gives their deviations, `drawing` lays one draw over a `Demography`, and `ranges` projects
many at once.
"""
