"""The exposure of the expected course, for the models without agents."""

from collections.abc import Sequence

import numpy as np

from populace.demography.assembly import Assembly
from populace.demography.expected.year import Passage, Year
from populace.demography.expected.zones import Zones
from populace.economics.exposure import LIVED, SURVIVING, Exposure, Layout
from populace.economics.keys import EconomicKeys
from populace.errors import InputError, suggest
from populace.interface import Floats


class Following:
    def __init__(self, assembly: Assembly[EconomicKeys]) -> None:
        scenario = assembly.scenario
        assert scenario.economics
        self._attributes, self._end = assembly.attributes, scenario.end.year
        is_level = scenario.economics.discounting == "calendar_years"
        self._forces = np.array([0.0, *scenario.discount_forces]) * (not is_level)
        self.layout = Layout(assembly, assembly.attributes, self._named)
        self._years: dict[int, list[Exposure]] = {}

    def exposure(self) -> Exposure:
        return Exposure.joined([part for parts in self._years.values() for part in parts])

    def __call__(self, zones: Zones, year: Year, passage: Passage) -> None:
        layout, forces = self.layout, self._forces
        place = np.zeros(len(zones.areas), np.int64)
        place[zones.of_region] = layout.place_of_region
        joint = np.broadcast_to(layout.joint(zones.states), zones.chain.size)
        times = year.number + 1 - year.span, year.number + 1.0
        on = np.array([it.mean_in(year.number, graded=False) for it in layout.switches])

        def rows(source: int, counts: Floats, weights: Sequence[Floats]) -> Exposure:
            """`counts` are by time, zone, sex, age and joint state, and `weights` by time."""
            zone, sex, age, state = filled = np.nonzero(counts.any(axis=0))
            return Exposure(
                source=np.full(len(age), source),
                cell=np.ravel_multi_index((joint[state], place[zone], sex, age), layout.shape),
                opened=np.full(len(age), times[0]),
                closed=np.full(len(age), times[1]),
                amounts=(counts[:, *filled, None] * np.array(weights)[:, None]).sum(axis=0),
                in_force=np.broadcast_to(on, (len(age), len(on))),
            )

        spans = (0, year.before), (year.before, year.span)
        parts = [rows(LIVED, passage.lived, [mean_discount(forces, *it) for it in spans])]
        if any(item.events for item in layout.items):
            events = year.events(passage)
            moments = (0, year.span), (year.before, year.before), (year.span, year.span)
            weights = [mean_discount(forces, *it) for it in moments]
            known = {"death", "birth", *events}
            for source, item in enumerate(layout.items):
                for event in (it for it in item.events if it not in known):
                    raise InputError(
                        f"the expected course has no event {event!r}",
                        suggest(event, known, otherwise='Set demography.model = "agents".'),
                        place=f"{item.place}.on",
                    )
                parts += [rows(source, events[it], weights) for it in item.events if it in events]
        if year.number + 1 == self._end:
            parts.append(rows(SURVIVING, passage.people[None], [np.ones(3)]))
        self._years[year.number] = parts

    def _named(self, column: str, *labels: str) -> Sequence[str]:
        known = self._attributes[column]
        for label in (it for it in labels if it not in known):
            remedy = suggest(label, known, otherwise=f"Use one of: {', '.join(known)}.")
            raise InputError(f"{column} has no value {label!r}", remedy)
        return labels


def mean_discount(force: Floats | float, first: Floats | float, last: Floats | float) -> Floats:
    """Of the time between two moments, which are in years from the one that it is worth 1 at."""
    fall = np.asarray(force * (last - first), np.float64)
    mean = np.divide(-np.expm1(-fall), fall, out=np.ones(fall.shape), where=fall > 0)
    return np.asarray(np.exp(-force * first) * mean)
