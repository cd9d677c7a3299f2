"""A country's one course from 1950 on: a year has the same rates whatever a run's dates."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from populace.demography import timing
from populace.demography.projection import Cohorts
from populace.interface import Floats

FIRST_YEAR, LAST_YEAR, FIRST_PROJECTED_YEAR = 1950, 2100, 2024
FIRST_DATE, LAST_DATE = datetime.date(FIRST_YEAR, 1, 1), datetime.date(LAST_YEAR + 1, 1, 1)


@dataclass(frozen=True)
class Course:
    """Arrays by year from 1950, sex and age. `initial` is the population on 1 January 1950."""

    initial: Floats
    mortality: Floats
    emigration: Floats
    immigration: Floats
    fertility: Floats
    male_share: Floats
    early_emigration: Floats | None = None
    """By year, as in a `Demography`."""

    @cached_property
    def population(self) -> Floats:
        """On each 1 January, that after the last year too."""
        return self.project(range(FIRST_YEAR, FIRST_YEAR + len(self.mortality) + 1))[0]

    def project(self, times: Sequence[float]) -> tuple[Floats, Floats]:
        """The population at these rising times, and the person-years until the last of them."""
        early = self.early_emigration
        uneven = () if early is None else np.flatnonzero(early != 1).tolist()
        stops = [*times, *(timing.july(FIRST_YEAR + index) for index in uneven)]
        cohorts = Cohorts(
            self.initial[None], FIRST_YEAR, stops=stops, slices=4 if early is None else 8
        )
        leaving = self.mortality + self.emigration
        person_years = np.zeros(leaving.shape)
        censuses = []
        for time in times:
            while cohorts.time < time:
                index = int(cohorts.time) - FIRST_YEAR
                year, until = slice(index, index + 1), min(time, FIRST_YEAR + index + 1.0)
                out = leaving[year]
                if early is not None and early[index] != 1:
                    until, pace = timing.pace(early[index], cohorts.time, until)
                    out = self.mortality[year] + pace * self.emigration[year]
                person_years[year] += cohorts.advance(
                    until,
                    leaving=out,
                    arriving=self.immigration[year],
                    fertility=self.fertility[year],
                    male_share=self.male_share[year],
                ).person_years
            censuses.append(cohorts.census()[0])
        return np.array(censuses), person_years
