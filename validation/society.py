"""Societies at full size, measured from their people and not from their own fit report.

Needs POPULACE_REFERENCE_DATA. Name some of poland, stride, austria and states to run only those.
Exits with status 3 if a check fails. --quick only shows that it runs.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pyproj

import populace
from populace.api.societies import build_society
from populace.formats.stride.importing import import_stride

DATA = Path(os.environ["POPULACE_REFERENCE_DATA"])
QUICK = "--quick" in sys.argv
FAILED = []


def check(passed, finding):
    print(f"{'ok    ' if passed else 'FAILED'} {finding}", flush=True)
    FAILED.extend([] if passed else [finding])


def near(label, found, target, tolerance):
    check(abs(found / target - 1) <= tolerance, f"{label}: {found:,.6g} for {target:,.6g}")


def check_household_sizes(society):
    sizes = np.minimum(society.people["household"].unique_counts().to_numpy(), 8)
    targets = society.report["society_fit"].filter(measure="share of households")["target"]
    gap = np.abs(np.bincount(sizes, minlength=9)[1:] / len(sizes) - targets.to_numpy()).max()
    check(gap < 0.005, f"household sizes are at most {100 * gap:.4f} points from their targets")


def workers_of(society):
    people = society.people.select("household", "day_pool").drop_nulls()
    people = people.filter(society.day_pools["kind"].gather(people["day_pool"]) == "work")
    return people, society.households[people["household"]], society.day_pools[people["day_pool"]]


def poland():
    boundaries = {"geography.boundaries": str(DATA / "poland" / "communes.geojson.gz")}
    society = build_society(Path(__file__).with_name("society-poland.toml"), changes=boundaries)
    near("people", len(society.people), 38_265_013, 0)
    near("households", society.people["household"].n_unique(), 13.3e6, 0.005)
    check_household_sizes(society)
    for kind, count in (("primary", 13_700), ("secondary", 6300), ("college", 1900)):
        near(
            f"{kind} schools with pupils",
            society.day_pools.filter(kind=kind)["site"].n_unique(),
            count,
            0.005,
        )
    workers, homes, jobs = workers_of(society)
    near("employees", len(workers), 7.7e6, 0.005)
    near("workplaces", workers["day_pool"].n_unique(), 140_000, 0.005)
    metres = pyproj.Geod(ellps="WGS84").inv(homes["lon"], homes["lat"], jobs["lon"], jobs["lat"])[2]
    near("mean geodesic km to work", np.mean(metres) / 1000, 9.2, 0.05)
    fit = dict(society.report["society_fit"].select("measure", "built").rows())
    near("cities (reported)", fit["travel cities"], 38, 0)
    near(
        "share setting out daily over a week (reported)",
        fit["share setting out daily"],
        0.0005,
        0.02,
    )
    check(
        fit["largest travel group"] <= 10,
        f"largest group (reported): {fit['largest travel group']:g}",
    )


def stride():
    classes = DATA / "stride" / "workplace_size_distribution.csv"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name) / "run"
        import_stride([DATA / "stride" / "config" / "run_generate_default.xml"], folder)
        flows = pl.read_csv(folder / "society-tables" / "commuting.csv")
        scenario = populace.Scenario.from_file(
            folder / "scenario.toml", {"society.work.sizes": str(classes)}
        )
        societies = {
            "half commuting, as the run file says": build_society(scenario),
            "the matrix as it is": build_society(
                scenario, changes={"society.work.commuters": None}
            ),
        }
    for label, society in societies.items():
        print(f"Stride's default 600,000, {label}")
        check_household_sizes(society)
        workers, homes, jobs = workers_of(society)
        sizes = workers["day_pool"].unique_counts()
        for line in classes.read_text().split()[1:]:
            share, least, most = map(float, line.split(";"))
            built = sizes.is_between(least, most).mean()
            accuracy = min(built / share, share / built)
            check(accuracy >= 0.98, f"workplaces of {least:g}-{most:g}: accuracy {accuracy:.2%}")
        codes = society.regions["code"].cast(pl.Int64).to_numpy()
        given, built = np.zeros((2, len(codes), len(codes)))
        given[tuple(np.searchsorted(codes, flows[end]) for end in ("origin", "destination"))] = (
            flows["count"]
        )
        np.add.at(built, (homes["region"], jobs["region"]), 1)
        away = ~np.eye(len(codes), dtype=bool)
        # The cities file, and not the matrix, says how many live in each city.
        scaled = given * away * ((built * away).sum(axis=1) / (given * away).sum(axis=1))[:, None]
        raw, between = (np.corrcoef(its[away], built[away])[0, 1] for its in (given, scaled))
        if "matrix" in label:
            whole = np.corrcoef(given.ravel(), built.ravel())[0, 1]
            check(whole >= 0.98, f"all flows correlate {whole:.4f} with the matrix")
        check(between >= 0.98, f"flows between cities: {between:.4f} at each origin's own total")
        print(f"       and {raw:.4f} at the matrix's totals")


class Inspector(populace.Module):
    """Looks at every resident's own columns on each 1 January."""

    def __init__(self):
        self.faults, self.with_parent, self.mean_sizes = 0, [], []

    def setup(self, model):
        model.on_count(self.inspect)

    def inspect(self, world):
        people = world.people
        household, age = people["household"], people.exact_age
        self.faults += (household < 0).sum()
        sizes, adults = np.bincount(household), np.bincount(household, age >= 18)
        self.faults += (adults[household[age < 15]] == 0).sum()
        # From 6 to 17 on the last 1 September.
        self.faults += (people["day_pool"][(age > 6.34) & (age < 18.33)] < 0).sum()
        children = people[age < 15]
        together = np.zeros(len(children), bool)
        for link in ("mother", "father", "partner"):
            # `at_rows` refuses a row that holds nobody.
            world.at_rows(people[link][people.has_link(link)])
            known = children.has_link(link)
            together[known] |= (
                children[known].follow(link)["household"] == children["household"][known]
            )
        self.with_parent.append(together.mean())
        self.mean_sizes.append(len(people) / np.count_nonzero(sizes))


def austria(changes=()):
    inspector, period = Inspector(), {"start": 2020, "end": 2050}
    period |= {"end": 2022, "scale": 0.002} if QUICK else {}
    society = {"society.households.mean_size": 2.2}
    together = populace.run(
        "Austria", **period, changes=dict(changes) | society, modules=[inspector]
    )
    alone = populace.run("Austria", **period, changes=dict(changes))
    check(inspector.faults == 0, f"{inspector.faults} without a household, an adult or a school")
    check(
        min(inspector.with_parent) >= 0.95,
        f"at least {min(inspector.with_parent):.2%} with a parent",
    )
    gap = np.abs(np.array(inspector.mean_sizes) / 2.2 - 1).max()
    check(gap <= 0.03, f"mean household size at most {gap:.2%} from 2.2")
    young = pl.col("age") < 85
    for label, by, kept, limit in (
        ("the total", ["date"], True, 0.003),
        ("five-year age groups", ["date", pl.col("age") // 5], young, 0.02),
        ("regions", ["date", "region"], True, 0.02),
    ):
        gap = largest_gap(together.population.filter(kept), alone.population.filter(kept), by)
        check(gap <= limit, f"{label}: at most {gap:.3%} from the run without a society")
    flows = pl.col("event").is_in(["immigration", "emigration", "move_in", "move_out"])
    gap = largest_gap(
        together.events.filter(flows), alone.events.filter(flows), ["event", "region"]
    )
    print(f"       thirty years' flows by region: at most {gap:.3%} apart")
    singles = together["society_fit"].filter(measure="share of households", group="1")["built"]
    print(f"       households of one: {singles[0]:.1%} at the start, {singles[-1]:.1%} at the end")


def states():
    austria({"demography.data": [str(DATA / "austria")]})


def largest_gap(one, other, by):
    one, other = (table.group_by(by).agg(pl.sum("count")) for table in (one, other))
    both = one.join(other, on=one.columns[:-1])
    return (both["count"] / both["count_right"] - 1).abs().max()


if __name__ == "__main__":
    for part in (poland, stride, austria, states):
        if part.__name__ in (["austria"] if QUICK else sys.argv[1:] or [part.__name__]):
            print(part.__name__.capitalize(), flush=True)
            part()
    sys.exit(3 if FAILED and not QUICK else 0)
