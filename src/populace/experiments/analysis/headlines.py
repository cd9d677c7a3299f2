"""What every experiment measures without being asked."""

from populace.demography.assembly import Assembly
from populace.model.keys.outcomes import Outcome
from populace.model.measures.output import Tables, outcome
from populace.results.labels import in_prose
from populace.scenario.schema import Scenario

_LABELS = {
    "birth": "Births",
    "death": "Deaths",
    "move_in": "Moves into regions",
    "move_out": "Moves out of regions",
}


def label(outcome: str) -> str:
    """An outcome's name in words."""
    name = outcome.replace("_infections_aged", "_infections_by_age")
    name = in_prose(name.replace("_infections_in", "_infections_by_setting"))
    return _LABELS.get(outcome) or name[:1].upper() + name[1:]


def outcomes(assembly: Assembly[Scenario], tables: Tables) -> list[Outcome]:
    """Those that capabilities and modules declare, the population, and each kind of event."""
    leading = [one for output in assembly.outputs if output.took_off for one in output.outcomes]
    # The outcome measles_infections already counts the event measles_infection, and by day.
    counted = {name for one in leading for name in (one.name, one.name.removesuffix("s"))}
    events = tables["events"]["event"].unique().sort()
    listed = [
        *leading,
        outcome(name="population", table="population"),
        *(outcome(name=event, where={"event": event}) for event in events if event not in counted),
        *(one for output in assembly.outputs for one in output.outcomes),
        *(
            outcome(name=measure.outcome, table=measure.table, column=measure.column)
            for measure in assembly.measures
            if measure.outcome
        ),
    ]
    # A module may give an event the name of another outcome.
    first = {one.name: one for one in reversed(listed)}
    return [one for one in listed if first[one.name] is one and one.table in tables]
