"""All of Austria for 30 years, with diabetes, stroke and psychiatric readmission together.

The conditions are those of the examples, and diabetes also doubles the risk of a stroke. A second
run, with no conditions, shows whether they have changed the number of deaths. It needs no
reference data.
"""

import argparse
import tomllib

import polars as pl

import populace
from populace.api.examples import EXAMPLES


def scenario(end, scale):
    both, stroke = (
        tomllib.loads((EXAMPLES / f"{name}.toml").read_text("utf-8"))
        for name in ("readmission", "stroke")
    )
    # The run is national, with residences: one state's incidence, and units by distance.
    incidence = pl.read_csv(EXAMPLES / stroke["conditions"][0]["incidence"])
    stroke["conditions"][0]["incidence"] = incidence.filter(region=9).drop("region").to_dicts()
    stroke["conditions"][0]["unit"] |= {"share": 0.9, "facilities": "hospitals", "within_km": 30}
    link = {"name": "link", "condition": "diabetes", "hazard": "stroke_onset", "ratio": 2}
    both["conditions"] += stroke["conditions"]
    both["health"]["risks"] += [*stroke["health"]["risks"], link]
    both |= {"start": 2020, "end": end, "scale": scale}
    return populace.Scenario.from_keys(both, file=EXAMPLES / "readmission.toml")


def first_age():
    return pl.col("age").str.extract(r"\d+", 0).cast(int).alias("first_age")


def beside(table, given):
    """Each row of a results table with the row of an input that holds for its sex and age."""
    table, given = (it.with_columns(first_age()).sort("first_age") for it in (table, given))
    given = given.rename({"age": "group"})
    return table.join_asof(given, on="first_age", by="sex", check_sortedness=False)


def compare_deaths(results, plain):
    tables = [it.events.filter(event="death") for it in (results, plain)]
    deaths, without = (table["count"].sum() for table in tables)
    caused = results["conditions"]["deaths_caused"].sum()
    print(f"{deaths:,} deaths, {caused:,} of them put down to a condition")
    print(f"{without:,} deaths with no conditions: a difference of {deaths / without - 1:+.3%}")
    decade = (pl.col("age") // 10).clip(4, 9)
    one, other = (it.group_by(decade).agg(pl.sum("count")).sort("age")["count"] for it in tables)
    print(f"by age (under 50, each decade, 90+): at most {(one / other - 1).abs().max():.2%}")


def compare_incidence(results, stroke):
    flows = beside(results["conditions"].filter(condition="stroke"), pl.DataFrame(stroke.incidence))
    expected = (flows["rate per 100000"] * flows["person_years_at_risk"]).sum() / 100_000
    print(f"{flows['onsets'].sum():,} first strokes, where the incidence gives {expected:,.0f}")


def compare_prevalence(results, end):
    targets = pl.read_csv(EXAMPLES / "readmission-tables" / "diabetes.csv").filter(year=2050)
    last = beside(results["prevalence"].filter(condition="diabetes", date=end), targets)
    groups = last.group_by("sex", "group", "percent").agg(pl.sum("cases", "residents"))
    share = pl.col("percent") / 100
    gap = pl.col("cases") / pl.col("residents") - share
    errors = gap / (share * (1 - share) / pl.col("residents")).sqrt()
    points, worst = groups.select(points=100 * gap.abs().max(), worst=errors.abs().max()).row(0)
    print(
        f"diabetes in {end.year}, {len(groups)} groups: at most {points:.3f} percentage points "
        f"and {worst:.1f} standard errors from the target"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only show that it runs")
    full = scenario(2022, 0.002) if parser.parse_args().quick else scenario(2050, 1)
    results = populace.run(full)
    compare_deaths(results, populace.run("Austria", start=2020, end=full.end, scale=full.scale))
    compare_incidence(results, full.conditions[-1])
    compare_prevalence(results, full.end)


if __name__ == "__main__":
    main()
