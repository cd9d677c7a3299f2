"""From `epidemics.beds` to the beds of a run."""

from collections.abc import Sequence

import numpy as np

from populace.demography.assembly import Assembly
from populace.epidemics.assembly.sources import position_of
from populace.epidemics.inputs import Beds, Disease
from populace.epidemics.keys import EpidemicKeys
from populace.epidemics.natural_history.course import FIRST
from populace.errors import InputError, blaming
from populace.model.selector import Selector


def beds_of(assembly: Assembly[EpidemicKeys], diseases: Sequence[Disease]) -> list[Beds]:
    states = list(dict.fromkeys(state for it in diseases for state in it.course.states[FIRST:]))
    instead = [pair for disease in diseases for pair in disease.without_bed.items()]
    served = {state: np.zeros(len(assembly.regions.codes), bool) for state in states}
    all_beds = []
    for keys in assembly.scenario.epidemics.beds:
        with blaming(f"epidemics.beds.{keys.name}"):
            regions = assembly.regions.within(keys.regions)
            for state in keys.states:
                position_of(state, states, "state")
                if (served[state] & regions).any():
                    raise InputError(f"{state} has other beds already", "Give it one kind.")
                served[state] |= regions
            if not (onward := [other for state, other in instead if state in keys.states]):
                raise InputError(
                    "nothing says what becomes of those who find none",
                    f"Give the state {keys.states[0]} without_bed.",
                )
            for other in (it for it in onward if it in served and (served[it] & regions).any()):
                raise InputError(
                    f"those who are turned away go to {other}, whose beds are given out by then",
                    f"List the beds of {other} as a kind of their own, after these.",
                )
        others = [
            Selector(regions=keys.regions, states={column: labels})
            for column, labels in keys.shared_with.items()
        ]
        all_beds.append(
            Beds(
                name=keys.name, count=keys.count, states=keys.states, regions=regions, others=others
            )
        )
    for state in (state for state, _ in instead if not served[state].any()):
        raise InputError(
            f"without_bed has no effect, since {state} has no limit of beds",
            "Add one, or remove it.",
            place="epidemics.beds",
        )
    return all_beds
