"""A run's whole state on one date, as a tree of plain values and arrays.

The agenda is left out: draws are keyed, so planning again finds the same events. A change to what
is stored here, or by a module's `keep`, needs a new version of the checkpoints' format.
"""

import datetime
from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from populace.engine.arrays import Array
from populace.engine.hazards import Factor
from populace.engine.ledger import Cells, Flow
from populace.engine.people import BLOCK
from populace.engine.state import Entrants, State
from populace.engine.table import Table
from populace.errors import InputError, ModuleError

Snapshot: TypeAlias = dict[str, Any]

_REMEDY = "A run that goes on from it may add sections and change rates, but not take any away."


def capture(state: State, date: datetime.date) -> Snapshot:
    """The arrays are the run's own, so store them before it goes on."""
    declared, people, ledger = state.declared, state.people, state.ledger
    used = people.blocks_in_use
    return {
        "date": str(date),
        "regions": list(declared.regions),
        "attributes": list(ledger.attributes),
        "modules": list(declared.modules),
        "states": {name: list(column.states) for name, column in people.declared.items()},
        "columns": {name: values[: used * BLOCK] for name, values in people.columns.items()},
        "block": BLOCK,
        "cohorts": people.blocks.cohort[:used],
        "timers": {
            name: dict(zip(("rows", "times"), state.timers.pending(state.kind(name)), strict=True))
            for name in declared.scheduled
        },
        "waiting": [asdict(entrants) for entrants in state.waiting],
        "additions": [[*call, calls] for call, calls in state.additions.items()],
        "factors": [
            [hazard, label, factor.module, _table_of(factor)]
            for (hazard, label), factor in state.changed_factors.items()
        ],
        "stocks": {str(date): list(cells) for date, cells in ledger.stocks.items()},
        "flows": [
            [str(flow.start), str(flow.end), flow.event, list(flow.cells)] for flow in ledger.flows
        ],
        "open": ledger.open,
        "totals": ledger.totals,
        "effects": ledger.effects,
        "so_far": dict(ledger.so_far),
        "reports": {name: _joined(parts) for name, parts in state.reports.items()},
        "kept": {module: dict(save()) for module, (save, _) in declared.keepers.items()},
    }


def restore(state: State, snapshot: Snapshot) -> None:
    """Fill an empty state. Everyone gets the row that they had."""
    declared, ledger = state.declared, state.ledger
    _check_fit(state, snapshot)
    state.people.restore(snapshot["columns"], snapshot["cohorts"])
    for name, pending in snapshot["timers"].items():
        rows, times = pending["rows"], pending["times"]
        state.timers.add(rows, times, state.kind(name), capacity=state.people.capacity)
    state.waiting = [Entrants(**fields) for fields in snapshot["waiting"]]
    state.additions.update({tuple(call): calls for *call, calls in snapshot["additions"]})
    for hazard, label, module, table in snapshot["factors"]:
        state.change_factor(hazard, label, Factor.of(module, Table(**table), None))
    parse = datetime.date.fromisoformat
    ledger.stocks = {parse(date): Cells(*cells) for date, cells in snapshot["stocks"].items()}
    ledger.flows = [
        Flow(parse(start), parse(end), event, Cells(*cells))
        for start, end, event, cells in snapshot["flows"]
    ]
    ledger.open = {event: counts.copy() for event, counts in snapshot["open"].items()}
    ledger.totals, ledger.effects = snapshot["totals"].copy(), dict(snapshot["effects"])
    ledger.so_far.update(snapshot["so_far"])
    state.reports.update({name: [table] for name, table in snapshot["reports"].items()})
    if lost := set(snapshot["kept"]) - set(declared.keepers):
        raise InputError(f"the checkpoint holds a state of {min(lost)}, which has none", _REMEDY)


def _check_fit(state: State, snapshot: Snapshot) -> None:
    declared = state.declared
    if list(declared.regions) != snapshot["regions"]:
        raise InputError("the checkpoint has other regions than the scenario", "Use the same data.")
    if snapshot["stocks"] and list(declared.attributes) != snapshot.get("attributes", []):
        raise InputError(
            "the checkpoint's people were counted by other attributes than the scenario has",
            "Give the run that saves the state the same [[attributes]].",
        )
    columns = {name: list(column.states) for name, column in declared.columns.items()}
    for what, missing in {
        "module": set(snapshot["modules"]) - set(declared.modules),
        "column": {name for name, its in snapshot["states"].items() if columns.get(name) != its},
        "scheduled event": set(snapshot["timers"]) - set(declared.scheduled),
    }.items():
        if missing:
            raise InputError(f"the scenario lacks the checkpoint's {what} {min(missing)}", _REMEDY)


def _table_of(factor: Factor) -> dict[str, Any]:
    if factor.function:
        raise ModuleError(
            f"{factor.module} set a rate function during the run, which no checkpoint can hold. "
            "Declare it in setup."
        )
    return factor.table.arguments


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
