"""Modules that listened for an event which never happened.

Any module may record any event, so a mistyped name shows only at the end of the run.
"""

import difflib
from collections.abc import Collection

from populace.engine.declarations import Declarations
from populace.errors import ModuleError, suggest

_LIFE_EVENTS = (
    *("birth", "death", "immigration", "emigration"),
    *("move_in", "move_out", "adjustment_in", "adjustment_out"),
)


def unheard(declared: Declarations, happened: Collection[str]) -> list[str]:
    """A note for each. A near miss of a life event cannot be chance, and is an error."""
    known = {*_LIFE_EVENTS, *declared.hazards, *declared.scheduled, *declared.events, *happened}
    notes = []
    for event, listeners in sorted(declared.listeners.items()):
        if event in known or not listeners:
            continue
        said = f"{listeners[0].module} listens for the event {event!r}, which never happened."
        if meant := difflib.get_close_matches(event.lower(), _LIFE_EVENTS, n=1, cutoff=0.75):
            raise ModuleError(f"{said} Did you mean {meant[0]!r}?")
        notes.append(f"{said} {suggest(event, known)}".strip())
    return notes
