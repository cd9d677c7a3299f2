"""Everything of the engine that a module may use, compiled code included.

The built-in capabilities reach the engine through this file alone, so a module of your own can do
whatever they do.
"""

from populace.engine import calendar, randomness
from populace.engine.arrays import (
    Array,
    Flags,
    Floats,
    Integers,
    Keys,
    frozen,
    inlined,
    kernel,
    plain,
    uncounted,
)
from populace.engine.calendar import (
    LAST_YEAR,
    Cadence,
    counting_dates,
    share_of_year,
    time_of,
    years_of,
)
from populace.engine.group import Group
from populace.engine.model import Model, Module
from populace.engine.people import PRESENT
from populace.engine.processor import prefetch
from populace.engine.randomness import draw, exponential, unit
from populace.engine.state import FOUNDER
from populace.engine.table import FEMALE, MALE, SEXES, Table
from populace.engine.world import World

__all__ = [
    "FEMALE",
    "FOUNDER",
    "LAST_YEAR",
    "MALE",
    "PRESENT",
    "SEXES",
    "Array",
    "Cadence",
    "Flags",
    "Floats",
    "Group",
    "Integers",
    "Keys",
    "Model",
    "Module",
    "Table",
    "World",
    "calendar",
    "counting_dates",
    "draw",
    "exponential",
    "frozen",
    "inlined",
    "kernel",
    "plain",
    "prefetch",
    "randomness",
    "share_of_year",
    "time_of",
    "uncounted",
    "unit",
    "years_of",
]
