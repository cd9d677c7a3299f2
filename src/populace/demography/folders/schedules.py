"""The names of one year's arrays, and the tables that they come from."""

from populace.interface import Floats

Schedules = dict[str, Floats]
"""One year's arrays, by the names in `PARTS` and those of the adjustments."""

PARTS = {
    "births": ("fertility", "male_share"),
    "deaths": ("death",),
    "immigration": ("immigration",),
    "emigration": ("emigration",),
    "moves": ("move_out", "pull", "routes"),
}
MIGRATION = ("immigration", "emigration", "moves")
EXITS, ARRIVALS = ("death", "emigration", "adjustment_out"), ("immigration", "adjustment_in")
