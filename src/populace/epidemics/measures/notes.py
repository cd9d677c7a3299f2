"""What a run says about its own epidemic, where the results could be misread."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from populace.epidemics.inputs import Disease
from populace.results.provenance import Provenance

_LAST_RECORDED_YEAR = 2024
_MOST_APART = 0.1


@dataclass(frozen=True)
class Notes:
    provenance: Provenance
    diseases: Sequence[Disease]
    has_open_households: bool
    """Whether people are kept at home although there are no homes."""

    def __call__(self, tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
        for disease in self.diseases:
            self.provenance.add(notes=list(self._about(disease, tables)))
        return {}

    def _about(self, disease: Disease, tables: Mapping[str, pl.DataFrame]) -> Iterator[str]:
        name = disease.name
        days = tables["epidemic"].filter(disease=name)
        if len(days) and not days["infections"].sum():
            yield f"Nobody caught {name}: no seed found a susceptible resident without protection."
        own = tables["epidemic_r0"].filter(disease=name).tail(1)
        for index_case, typical in own.select("index_case", "next_generation").iter_rows():
            if abs(typical - index_case) > _MOST_APART * index_case or (typical > 1) != (
                index_case > 1
            ):
                is_open = disease.transmission is None and not disease.by_next_generation
                yield (
                    f"The R0 of {name} is {index_case:.2f} for a case drawn at random, and "
                    f"{typical:.2f} by the next-generation matrix, which says whether it spreads."
                ) + ' A published R0 needs r0_definition = "next_generation".' * is_open
        if self.has_open_households:
            spread = tables["epidemic_infections"].filter(pl.col("setting") != "seed", disease=name)
            if at_home := spread.filter(setting="household")["count"].sum():
                yield (
                    "Without [society] there are no homes: household contacts mix over the whole "
                    "country, and neither a lockdown nor staying at home stops them. They gave "
                    f"{float(at_home) / float(spread['count'].sum()):.0%} of the infections with "
                    f"{name}. Add [society] to keep them within households."
                )
        past = days.filter(pl.col("date").dt.year() <= _LAST_RECORDED_YEAR)["deaths"].sum()
        if past and disease.other_deaths is None:
            yield (
                f"{past:,.0f} deaths from {name} up to {_LAST_RECORDED_YEAR} come on top of the "
                "life table's. If it was about in those years, they count twice: give it "
                "share_of_deaths."
            )
