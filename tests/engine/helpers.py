"""Small models for the engine's tests."""

import numpy as np

from populace import Module
from populace.engine import randomness
from populace.engine.simulation import Simulation

STANDARD_ERRORS = 4  # A correct engine fails a check once in 16,000 seeds.


class Inline(Module):
    """A module whose setup is a function."""

    def __init__(self, setup, name="inline"):
        self.setup = setup
        self.name = name


def founders(count, *, age=30.5, sex=1):
    def found(world):
        keys = randomness.derive_keys(1, np.uint64(0), np.arange(count))
        world.add("founder", age=np.broadcast_to(age, count), sex=sex, keys=keys)

    module = Inline(lambda model: model.on_start(found), "founders")
    module.independent = True
    return module


def dying(rate):
    return Inline(
        lambda model: model.hazard("death", rate, lambda dead: dead.remove("death")), "end"
    )


def simulate(*modules, start=2000, end=2001, **options):
    return Simulation(modules, start=start, end=end, **options).run()


def total(state, event):
    return sum(flow.cells.agents.sum() for flow in state.ledger.flows if flow.event == event)


def assert_close(found, expected, standard_error, *, detects=0.01):
    """Within sampling error, in a sample so large that a bias of `detects` would fail."""
    assert np.all(2 * STANDARD_ERRORS * standard_error < detects * np.abs(expected)), "too few"
    assert np.all(np.abs(found - expected) < STANDARD_ERRORS * standard_error), (found, expected)


def fingerprint(state):
    """Everything that results are made from."""
    rows = state.people.everyone()
    rows = rows[np.argsort(state.people.columns["key"][rows])]
    return (
        {name: values[rows].tolist() for name, values in state.people.columns.items()},
        {date: np.array(cells).tolist() for date, cells in state.ledger.stocks.items()},
        [(flow.start, flow.event, np.array(flow.cells).tolist()) for flow in state.ledger.flows],
    )
