"""Ten years of deaths by age and sex and births by the mother's age, at illustrative rates.

A driver's arguments are the number of agents and of steps in a year.
"""

import sys

import numpy as np

AGENTS, STEPS_A_YEAR = int(sys.argv[1]), int(sys.argv[2])
YEARS = 10

_outline = {0: 0.95, 20: 1.05, 30: 1.35, 45: 1.3, 57: 1.55, 70: 1.0, 80: 0.7, 90: 0.17, 100: 0.003}
PYRAMID = np.interp(np.arange(101), list(_outline), list(_outline.values()))
PYRAMID /= PYRAMID.sum()

_age = np.arange(121) + 0.5
MORTALITY = 2e-4 + np.outer([1.9e-5, 1.1e-5], np.exp(0.105 * _age)) + 0.003 * (_age < 1)
"""Male, then female."""
FERTILITY = np.where((_age > 15) & (_age < 50), np.exp(-(((_age - 31) / 5.5) ** 2) / 2), 0)
FERTILITY *= 1.5 / FERTILITY.sum()
