"""A town small enough for hundreds of runs, whose deaths have a closed form."""

import math

from polars.testing import assert_frame_equal

RESIDENTS = 4000
RATE = 0.05
YEARS = 4

SCENARIO = f"""
start = 2020
end = {2020 + YEARS}

[tables]
absent_is_zero = true

[demography]
data = "data"

[[demography.changes]]
name = "care"
event = "death"
ratio = 1
"""


def build(folder, *, growing=False):
    """With `growing`, people are also born, arrive and move."""
    data = folder / "data"
    data.mkdir(parents=True)
    cells = [(region, sex) for region in ("north", "south") for sex in ("male", "female")]
    rows = [
        f"2020,{region},{sex},{age},{RESIDENTS // 8}" for region, sex in cells for age in (30, 70)
    ]
    tables = {
        "population": ["year,region,sex,age,count", *rows],
        "regions": ["region,name,parent", "town,Town,", "north,North,town", "south,South,town"],
        "deaths": ["year,rate", f"2020,{RATE}"],
    }
    if growing:
        tables["births"] = ["year,age,rate", "2020,15-49,0.1"]
        tables["immigration"] = ["year,age,count", "2020,20-39,100"]
        tables["moves"] = [
            "year,origin,destination,count",
            "2020,north,south,90",
            "2020,south,north,40",
        ]
    for name, lines in tables.items():
        (data / f"{name}.csv").write_text("\n".join(lines))
    (folder / "base.toml").write_text(SCENARIO)
    return folder / "base.toml"


def share_dying(ratio=1.0):
    return 1 - math.exp(-RATE * ratio * YEARS)


def count(results, event):
    return results.events.filter(event=event)["count"].sum()


def assert_same_tables(first, second):
    assert list(first.tables) == list(second.tables)
    for name, table in first.tables.items():
        assert_frame_equal(table, second[name], check_exact=True)
