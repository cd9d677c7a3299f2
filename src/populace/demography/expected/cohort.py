"""The expected counts of a cohort of one exact age, which the chain gives by itself."""

import datetime
from collections.abc import Callable, Iterable

import numpy as np

from populace.demography.expected.year import Passage, Year
from populace.demography.expected.zones import Zones
from populace.demography.inputs import Demography
from populace.engine.ledger import Cells, Flow, Ledger
from populace.interface import Floats, time_of
from populace.model.ages import AGES
from populace.model.parameters.parameter import pooled


def fill(
    ledger: Ledger,
    dates: list[datetime.date],
    demography: Demography,
    zones: Zones,
    course: Iterable[tuple[Year, Passage]],
    by_attributes: Callable[[Floats], Floats],
) -> None:
    """Every date is a 1 January."""
    residents = demography.population.sum(axis=-1, keepdims=True)
    of_zone = pooled(residents, zones.of_region)[zones.of_region]
    share = (residents / np.where(of_zone > 0, of_zone, 1))[..., None]

    def cells(counts: Floats) -> Cells:
        by_region = np.moveaxis(by_attributes(counts)[zones.of_region] * share, -1, 1)
        return Cells.of(by_region.reshape(-1, 2, AGES))

    founders = zones.entrants(time_of(dates[0]), founders=True)
    ledger.stocks[dates[0]] = cells(
        pooled(demography.population, zones.of_region)[..., None] * founders
    )
    since: dict[str, Floats] = {}
    for year, passage in course:
        for event, counts in year.events(passage).items():
            since[event] = since.get(event, 0) + counts.sum(axis=0)
        if (end := datetime.date(year.number + 1, 1, 1)) in dates:
            start = next(reversed(ledger.stocks))
            for event, counts in sorted(since.items()):
                if counts.any():
                    ledger.flows.append(Flow(start, end, event, cells(counts)))
                    ledger.effects[event] = "exit" if event == "death" else "none"
            ledger.stocks[end], since = cells(passage.people), {}
