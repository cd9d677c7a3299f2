"""Simulate every resident of a country as an agent.

These names are the public interface. Each is imported on first use, so that the command line
starts at once.
"""

import importlib
from typing import TYPE_CHECKING

from populace.system import forking, limits
from populace.version import VERSION

if TYPE_CHECKING:
    from populace.api.against_data import Validation as Validation
    from populace.api.biography import person as person
    from populace.api.examples import example as example
    from populace.api.experiments import calibrate as calibrate
    from populace.api.experiments import compare as compare
    from populace.api.experiments import sensitivity as sensitivity
    from populace.api.experiments import sweep as sweep
    from populace.api.exporting import export as export
    from populace.api.fetching import countries as countries
    from populace.api.fetching import fetch as fetch
    from populace.api.forecasting import forecast as forecast
    from populace.api.forecasting import score as score
    from populace.api.geography import access as access
    from populace.api.geography import count as count
    from populace.api.geography import place as place
    from populace.api.importing import import_data as import_data
    from populace.api.indicators import indicators as indicators
    from populace.api.indicators import life_table as life_table
    from populace.api.reporting import write_report as write_report
    from populace.api.results import Results as Results
    from populace.api.results import load as load
    from populace.api.running import run as run
    from populace.api.societies import build_society as build_society
    from populace.api.societies import load_society as load_society
    from populace.api.societies import save_society as save_society
    from populace.api.validation import validate as validate
    from populace.engine.group import Group as Group
    from populace.engine.model import Model as Model
    from populace.engine.model import Module as Module
    from populace.engine.table import FEMALE as FEMALE
    from populace.engine.table import MALE as MALE
    from populace.engine.table import Table as Table
    from populace.engine.world import World as World
    from populace.errors import InputError as InputError
    from populace.errors import ModuleError as ModuleError
    from populace.explorer.server import explore as explore
    from populace.model.measures.counted import Amount as Amount
    from populace.model.measures.counted import Flow as Flow
    from populace.model.measures.counted import PersonYears as PersonYears
    from populace.model.measures.counted import Ratio as Ratio
    from populace.model.measures.counted import Stock as Stock
    from populace.model.measures.measure import Measure as Measure
    from populace.model.selector import Selector as Selector
    from populace.scenario.schema import Scenario as Scenario

_HOMES = {
    "api.biography": ("person",),
    "api.examples": ("example",),
    "api.experiments": ("calibrate", "compare", "sensitivity", "sweep"),
    "api.exporting": ("export",),
    "api.fetching": ("countries", "fetch"),
    "api.forecasting": ("forecast", "score"),
    "api.geography": ("access", "count", "place"),
    "api.importing": ("import_data",),
    "api.indicators": ("indicators", "life_table"),
    "api.reporting": ("write_report",),
    "api.results": ("Results", "load"),
    "api.running": ("run",),
    "api.societies": ("build_society", "load_society", "save_society"),
    "api.against_data": ("Validation",),
    "api.validation": ("validate",),
    "engine.group": ("Group",),
    "engine.model": ("Model", "Module"),
    "engine.table": ("FEMALE", "MALE", "Table"),
    "engine.world": ("World",),
    "errors": ("InputError", "ModuleError"),
    "explorer.server": ("explore",),
    "model.measures.counted": ("Amount", "Flow", "PersonYears", "Ratio", "Stock"),
    "model.measures.measure": ("Measure",),
    "model.selector": ("Selector",),
    "scenario.schema": ("Scenario",),
}

__version__ = VERSION
__all__ = sorted(name for names in _HOMES.values() for name in names)

forking.watch()
limits.spare_addresses()


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"populace.{home}"), name)
    raise AttributeError(f"module 'populace' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
