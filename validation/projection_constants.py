"""The constants of demography/trajectories/model.py, pooled over countries of over a million.

Those of forecasts use no year after 1979. Those of the UN's future use its bounds of fertility,
life expectancy and migration, and never those of the population.
Set POPULACE_REFERENCE_DATA to the folder that holds downloads.
"""

import argparse
import os
import zipfile
from pathlib import Path

import numpy as np
import polars as pl

KNOWN = 30  # Years from 1950.
Z80, Z95 = 1.2816, 1.96


def read(name):
    """By M49 code, an array by row and year."""
    path = Path(os.environ["POPULACE_REFERENCE_DATA"], "downloads", "wpp2024.zip")
    with zipfile.ZipFile(path) as archive:
        (member,) = (one for one in archive.namelist() if one.endswith(f"/{name}.txt"))
        text = archive.read(member).decode("latin-1").encode()
    table = pl.read_csv(text, separator="\t", infer_schema_length=None, null_values="NA")
    years = [column for column in table.columns if column[0].isdigit()]
    parts = table.filter(pl.col("country_code") < 900).partition_by("country_code", as_dict=True)
    return {code: part[years].to_numpy().astype(float) for (code,), part in parts.items()}


def spread(errors):
    """The standard deviation of a normal distribution that has their middle 80%."""
    return np.quantile(np.abs(errors), 0.8) / Z80


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="it is quick anyway")
    parser.parse_args()
    projected = read("popprojMed")
    codes = [code for code, rows in projected.items() if rows[0, 0] > 1000]

    def of(name):
        table = read(name)
        return np.array([table[code] for code in codes]).squeeze()

    migration, fertility = of("migration")[:, :74], np.log(of("tfr")[:, :74])
    growth = (of("births")[:, :74] - of("deaths")[:, :74] + migration)[:, ::-1].cumsum(axis=1)
    population = of("popprojMed")
    rates = migration / (population[:, :1] - growth[:, ::-1]).clip(10)
    mortality = np.log(of("mxF5") + of("mxM5"))[:, 12:17, : KNOWN // 5].mean(axis=1)
    forecasts(fertility[:, :KNOWN], mortality, rates[:, :KNOWN])
    united_nations(of, fertility[:, -1], rates, population)


def forecasts(fertility, mortality, migration):
    print("Forecasts, from 1950 to 1979")
    for ahead in (1, 5, 10, 15):
        origins = range(10, KNOWN - ahead)
        slope = np.array([(fertility[:, at] - fertility[:, at - 10]) / 10 for at in origins])
        change = np.array([fertility[:, at + ahead] - fertility[:, at] for at in origins])
        carried = (slope * change).sum() / (slope**2).sum()
        errors = change - carried * slope
        print(
            f"  fertility, {ahead} ahead: {carried:.2f} years of trend, error {spread(errors):.3f}"
        )
    for ahead in (1, 2, 3):
        slope = np.minimum(mortality[:, 2] - mortality[:, 0], 0) / 2
        errors = mortality[:, 2 + ahead] - mortality[:, 2] - ahead * slope
        print(f"  mortality at 55 to 79, {5 * ahead} ahead: error {spread(errors):.3f}")
    past, later = migration[:, :15], migration[:, 15:]
    pooled = np.median(np.sqrt((past**2).mean(axis=1)))
    scale = np.sqrt(((past**2).sum(axis=1) + 10 * pooled**2) / (15 + 10))
    before, after = past.mean(axis=1) / scale, later.mean(axis=1) / scale
    kept = np.polyfit(before, after.clip(-3, 3), 1)[0]
    errors = (later - kept * past.mean(axis=1, keepdims=True)) / scale[:, None]
    print(f"  migration: usual size {pooled:.4f}, share of the past mean that lasts {kept:.2f}")
    print(f"    year to year {persistence(migration):.2f}")
    for ahead in (1, 5, 10, 15):
        ends = np.quantile(np.abs(errors[:, :ahead].mean(axis=1)), [0.8, 0.95])
        print(f"    mean of {ahead} years, in units of the scale, 80% and 95%: {ends.round(2)}")


def persistence(rates):
    apart = rates - rates.mean(axis=1, keepdims=True)
    return np.median((apart[:, 1:] * apart[:, :-1]).sum(axis=1) / (apart**2).sum(axis=1))


def united_nations(of, fertility, rates, population):
    print("The UN's future")
    widths = np.log(of("tfrproj80u") / of("tfrproj80l")) / (2 * Z80)
    for low, high in ((0, 1.4), (1.4, 1.8), (1.8, 2.4), (2.4, 3.5), (3.5, 9)):
        within = (np.exp(fertility) > low) & (np.exp(fertility) <= high)
        usual = np.median(widths[within][:, [0, 5, 26, 76]], axis=0).round(3)
        print(f"  fertility of {low} to {high}, after 1, 6, 27 and 77 years: {usual}")
    years = (of("e0Fproj80u") - of("e0Fproj80l"))[:, [0, 5, 26, 76]] / (2 * Z80)
    print(f"  life expectancy above 80: {np.median(years[of('e0Fproj')[:, 0] > 80], 0).round(2)}")
    inner, outer = (of(f"migrationproj{it}u") - of(f"migrationproj{it}l") for it in (80, 95))
    wanted = (inner / population)[:, 10:27].mean(axis=1) / (2 * Z80)
    print(f"  migration: 95% over 80% {np.median(outer / inner):.2f}")
    for first in (0, 20, 40):
        slope, level = np.polyfit(own := np.log(rates[:, first:].std(axis=1)), np.log(wanted), 1)
        miss = np.std(np.log(wanted) - level - slope * own)
        print(
            f"    from {1950 + first}: {np.exp(level):.3f} x deviation^{slope:.2f}, "
            f"off by {miss:.2f}, year to year {persistence(rates[:, first:]):.2f}"
        )


if __name__ == "__main__":
    main()
