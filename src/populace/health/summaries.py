"""The health tables of the results, from the whole numbers that the modules reported."""

import datetime
from collections.abc import Callable, Mapping, Sequence

import polars as pl

from populace.health.burden import COUNTED, EVERYONE
from populace.health.hospital import FOLLOW_UP_DAYS
from populace.health.inputs import Condition
from populace.health.vaccination import Programme
from populace.model.measures.strata import Strata
from populace.model.measures.tallies import PARTS_OF_MONEY, PARTS_OF_YEAR

_CELL = ("region", "sex", "age")
_PERIOD = ("start", "end")
_NUMBERED = ("cohort", "doses", "episodes")


class Summaries:
    def __init__(
        self,
        strata: Strata,
        conditions: Sequence[Condition],
        programmes: Sequence[Programme],
        *,
        scale: float,
        discount_rate: float,
        has_life_table: bool,
    ) -> None:
        self._strata, self._conditions, self._programmes = strata, conditions, programmes
        self._scale, self._discount_rate = scale, discount_rate
        self._has_life_table = has_life_table

    def __call__(self, tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        makers: dict[str, Callable[[pl.DataFrame], pl.DataFrame]] = {}
        if self._conditions:
            makers |= {
                "conditions": self._flows,
                "prevalence": self._prevalence,
                "episodes": self._episodes,
                "episodes_per_person": self._episodes_per_person,
                "beds": lambda raw: self._beds(raw, "region"),
                "facility_beds": lambda raw: self._beds(raw, "facility"),
                "readmissions": self._readmissions,
            }
        if self._programmes:
            makers |= {
                "vaccination_coverage": lambda raw: self._coverage(raw, "cohort"),
                "vaccination_by_region": lambda raw: self._coverage(raw, "region", "origin", "age"),
                "vaccination_supply": self._supply,
                "susceptible": self._susceptible,
            }
        return {
            name: self._finished(make(self._encoded(tables[name])))
            for name, make in makers.items()
            if name in tables
        }

    def _flows(self, raw: pl.DataFrame) -> pl.DataFrame:
        years = pl.col("opened").dt.year() - self._strata.dates[0].year
        discount = (1 + self._discount_rate) ** -years.cast(pl.Float64)
        raw = self._in_periods(raw).with_columns(
            discounted_cost=pl.col("cost") * discount,
            discounted_life_lost=pl.col("discounted_life_lost") * discount,
        )
        keys = [*_PERIOD, "condition", *_CELL]
        table = self._with_everyone(_summed(raw, keys), keys, "lived")
        per_year, per_money = PARTS_OF_YEAR * self._scale, PARTS_OF_MONEY * self._scale
        at_risk = (pl.col("everyone") - pl.col("not_at_risk")) / PARTS_OF_YEAR
        known = pl.when(self._has_life_table)
        return table.sort(keys).select(
            *keys,
            (pl.col("everyone") / per_year).alias("person_years"),
            (pl.col("lived") / per_year).alias("person_years_ill"),
            (at_risk / self._scale).alias("person_years_at_risk"),
            *self._residents(*COUNTED),
            incidence=_ratio(pl.col("onsets"), at_risk),
            years_of_life_lost=known.then(pl.col("life_lost") / per_year),
            discounted_years_of_life_lost=known.then(pl.col("discounted_life_lost") / per_year),
            cost=pl.col("cost") / per_money,
            discounted_cost=pl.col("discounted_cost") / per_money,
        )

    def _prevalence(self, raw: pl.DataFrame) -> pl.DataFrame:
        keys = ["date", "condition", *_CELL]
        table = self._with_everyone(_summed(raw, keys), keys, "cases")
        return self._share(table.rename({"everyone": "residents"}), keys, "cases", "prevalence")

    def _episodes(self, raw: pl.DataFrame) -> pl.DataFrame:
        keys = [*_PERIOD, "condition", "region", "type", "severity"]
        return self._counts(self._in_periods(raw), keys)

    def _episodes_per_person(self, raw: pl.DataFrame) -> pl.DataFrame:
        return self._counts(raw, ["date", "condition", "episodes"])

    def _supply(self, raw: pl.DataFrame) -> pl.DataFrame:
        table = raw.rename({"opened": "start", "date": "end"})
        return self._counts(table, [*_PERIOD, "vaccination"])

    def _coverage(self, raw: pl.DataFrame, *by: str) -> pl.DataFrame:
        keys = ["date", "vaccination", *by, "doses"]
        return self._share(_summed(raw, keys), keys, "vaccinated", "coverage")

    def _susceptible(self, raw: pl.DataFrame) -> pl.DataFrame:
        keys = ["date", "vaccination", "disease", "region", "age"]
        return self._share(_summed(raw, keys), keys, "susceptible", "share")

    def _readmissions(self, raw: pl.DataFrame) -> pl.DataFrame:
        keys = [*_PERIOD, "condition", "region", "type"]
        table = _summed(self._in_periods(raw), keys).sort(keys)
        columns = []
        for days in FOLLOW_UP_DAYS:
            # A rate over a follow-up that the run's end cut short would look too low.
            followed = pl.when(pl.col("end") <= self._strata.dates[-1] - datetime.timedelta(days))
            name = f"readmitted_{days}"
            columns += [
                followed.then(*self._residents(name)).alias(name),
                followed.then(pl.col(name) / pl.col("discharges")).alias(f"share_{days}"),
            ]
        return table.select(*keys, *self._residents("discharges"), *columns)

    def _beds(self, raw: pl.DataFrame, place: str) -> pl.DataFrame:
        """From each day's change to the nights of each period."""
        keys, periods = ["condition", "ward", place], self._periods()
        starts = raw.select(keys).unique().join(periods.select(day="start"), how="cross")
        changes = pl.concat(
            [raw.drop("date"), starts.with_columns(change=pl.lit(0, pl.Int64))], how="diagonal"
        )
        end = self._strata.dates[-1]
        spells = (
            _summed(changes.filter(pl.col("day") < end), [*keys, "day"])
            .sort("day")
            .with_columns(
                beds=pl.col("change").cum_sum().over(keys),
                until=pl.col("day").shift(-1, fill_value=end).over(keys),
                opened="day",
            )
        )
        nights = (pl.col("until") - pl.col("day")).dt.total_days()
        table = (
            self._in_periods(spells)
            .group_by(*_PERIOD, *keys)
            .agg(bed_days=(pl.col("beds") * nights).sum(), peak=pl.max("beds"))
        )
        mean = pl.col("bed_days") / (pl.col("end") - pl.col("start")).dt.total_days() / self._scale
        wanted = {it.name: it.stay.occupancy for it in self._conditions if it.stay}
        occupancy = pl.col("condition").cast(str).replace_strict(wanted, return_dtype=pl.Float64)
        return (
            table.filter(pl.col("bed_days") > 0)
            .sort(*_PERIOD, *keys)
            .select(
                *_PERIOD,
                *keys,
                *self._residents("bed_days", "peak"),
                occupied=mean,
                needed=mean / occupancy,
            )
        )

    def _periods(self) -> pl.DataFrame:
        return pl.DataFrame({"start": self._strata.dates[:-1], "end": self._strata.dates[1:]})

    def _in_periods(self, raw: pl.DataFrame) -> pl.DataFrame:
        periods = self._periods()
        position = periods["start"].search_sorted(raw["opened"], side="right") - 1
        return raw.with_columns(periods[position].get_columns())

    def _with_everyone(self, table: pl.DataFrame, keys: list[str], measure: str) -> pl.DataFrame:
        """A row for each condition wherever anybody lives, with their `measure` as `everyone`."""
        cell = [key for key in keys if key != "condition"]
        everyone = table.filter(condition=EVERYONE).select(*cell, everyone=measure)
        names = pl.DataFrame(
            {"condition": [condition.name for condition in self._conditions]},
            schema={"condition": table.schema["condition"]},
        )
        own = table.filter(pl.col("condition") != EVERYONE)
        joined = everyone.join(names, how="cross").join(own, on=keys, how="full", coalesce=True)
        return joined.fill_null(0)

    def _counts(self, raw: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        table = _summed(raw, keys).sort(keys)
        return table.select(*keys, *self._residents(*table.drop(keys).columns))

    def _share(self, table: pl.DataFrame, keys: list[str], part: str, name: str) -> pl.DataFrame:
        share = (pl.col(part) / pl.col("residents")).alias(name)
        return table.sort(keys).select(*keys, *self._residents("residents", part), share)

    def _residents(self, *names: str) -> list[pl.Expr]:
        return [pl.col(name) if self._scale == 1 else pl.col(name) / self._scale for name in names]

    def _encoded(self, raw: pl.DataFrame) -> pl.DataFrame:
        """Labels as small numbers, which sort in their proper order and much faster than text."""
        orders: dict[str, Sequence[str]] = {
            **self._strata.axes,
            "condition": sorted([EVERYONE, *(condition.name for condition in self._conditions)]),
        }
        return raw.with_columns(
            labels.cast(pl.Int64)
            if labels.name in _NUMBERED
            else labels.cast(pl.Enum(orders.get(labels.name, labels.unique().sort())))
            for labels in raw.select(pl.col(pl.String))
        )

    def _finished(self, table: pl.DataFrame) -> pl.DataFrame:
        table = table.with_columns(pl.selectors.enum().cast(pl.String))
        subject = "condition" if "condition" in table else "vaccination"
        subjects = self._conditions if "condition" in table else self._programmes
        names = pl.Series([it.name for it in subjects if it.illustrative], dtype=pl.String)
        unnamed = (pl.col(name).replace("", None) for name in ("type", "severity") if name in table)
        return table.with_columns(*unnamed, illustrative=pl.col(subject).is_in(names.implode()))


def _summed(raw: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    rest = raw.drop(keys).schema
    whole = [pl.col(name).sum() for name, kind in rest.items() if kind.is_integer()]
    # In a fixed order, so that rounding is the same on any number of threads.
    others = [pl.col(name).sort().sum() for name, kind in rest.items() if kind.is_float()]
    return raw.group_by(keys).agg(*whole, *others)


def _ratio(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole > 0).then(part / whole)
