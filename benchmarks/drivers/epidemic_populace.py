"""Populace from a scenario, with its society, its ledger and all of its daily tables.

A second argument, "austria", "extinct" or "none", runs the UN's Austria in place of the workload:
with births, deaths, migration and its own contact matrices, at the scale that the agents give.
"""

import datetime
import sys
import tempfile
from pathlib import Path

from epidemic_workload import (
    AGENTS,
    COMMUNITY,
    DAYS,
    HOUSEMATES,
    INFECTIOUS_DAYS,
    LATENT_DAYS,
    PYRAMID,
    SCHOOL,
    SEEDS,
    WORK,
)
from measuring import measure

import populace
from populace.execution.runs import prepare
from populace.scenario.assembly import assemble

VARIANT = sys.argv[2] if len(sys.argv) > 2 else "shared"
AUSTRIANS = 9_120_000
START = datetime.date(2025, 1, 1)
R0 = {"shared": 1.78, "austria": 1.55, "extinct": 0.5}
STATES = [
    {
        "name": "exposed",
        "days": {"distribution": "lognormal", "mean": LATENT_DAYS, "standard_deviation": 1},
    },
    {
        "name": "infectious",
        "days": {"distribution": "lognormal", "mean": INFECTIOUS_DAYS, "standard_deviation": 2},
        "infectiousness": 1,
    },
]


def shared_workload(agents, folder):
    rows = (
        f"2025,{sex},{age},{round(share * agents / 2)}\n"
        for sex in ("male", "female")
        for age, share in enumerate(PYRAMID)
    )
    (folder / "population.csv").write_text("year,sex,age,count\n" + "".join(rows))
    absent = {"participation": 0}
    contacts = {"household": HOUSEMATES, "school": SCHOOL, "work": WORK, "community": COMMUNITY}
    return {
        "demography": {"data": str(folder)},
        "society": {
            "households": {"mean_size": 2.3, "leaving_home": 0, "pairing": 0, "parting": 0},
            "daycare": absent,
            "preschool": absent,
            "college": {"ages": "18-21", "participation": 1},
            "work": {"ages": "22-64", "participation": 1},
            # The peers' communities know no distance.
            "community": {"radius_km": 2000},
            "leisure": {"radius_km": 2000},
        },
        "contacts": {"matrices": contacts, "weekend": []},
    }


def set_up(agents):
    with tempfile.TemporaryDirectory() as folder:
        keys = {"demography": {"country": "Austria"}, "society": {}, "scale": agents / AUSTRIANS}
        if VARIANT == "shared":
            keys = shared_workload(agents, Path(folder))
        if VARIANT in R0:
            seeds = [{"share": SEEDS / agents}]
            keys["diseases"] = [
                {"name": "seir", "r0": R0[VARIANT], "states": STATES, "seeds": seeds}
            ]
        end = START + datetime.timedelta(DAYS)
        return prepare(assemble(populace.Scenario(start=START, end=end, **keys)))


def run(simulation):
    agents = len(simulation.state.people)
    days = simulation.run().reports["epidemic"]
    return {"attack": sum(int(part["infections"].sum()) for part in days) / agents}


if __name__ == "__main__":
    measure(AGENTS, set_up, run, repeats=3 if VARIANT == "shared" else 1)
