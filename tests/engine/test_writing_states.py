"""`World.write`, the way for compiled code to set states."""

import numpy as np
import pytest

from populace import ModuleError, Table
from tests.engine.helpers import Inline, fingerprint, founders, simulate, total


def falling_ill(write, *, is_deadly):
    def fall_ill(world):
        people = world.people
        rows = people.rows[people.chance("illness", 0.3)]
        # Each is written twice, and the last state holds.
        write(world, np.tile(rows, 2), np.repeat([2, 1], len(rows)))

    def setup(model):
        model.state("health", ["well", "ill", "immune"])
        model.every("3 months", fall_ill)
        if is_deadly:
            model.hazard("death", Table([0, 2, 0], by="health"), lambda ill: ill.remove("death"))

    return simulate(founders(2000), Inline(setup))


@pytest.mark.parametrize("is_deadly", [False, True])
def test_it_is_the_same_as_writing_through_a_group(is_deadly):
    def through_group(world, rows, states):
        world.at_rows(rows)["health"] = states

    direct = falling_ill(lambda world, *its: world.write("health", *its), is_deadly=is_deadly)
    assert np.count_nonzero(direct.people.columns["health"] == 1) > 500
    assert (total(direct, "death") > 500) == is_deadly
    assert fingerprint(direct) == fingerprint(falling_ill(through_group, is_deadly=is_deadly))


@pytest.mark.parametrize("is_deadly", [False, True])
@pytest.mark.parametrize(
    ("column", "rows", "states"),
    [
        ("health", [0], [3]),
        ("health", [0], [0.5]),
        ("health", [-1], [1]),
        ("health", [2**40], [1]),
        ("health", [0, 1], [1]),
        ("sex", [0], [1]),
    ],
)
def test_mistakes_are_refused(column, rows, states, is_deadly):
    def write(world, *_):
        world.write(column, np.array(rows), np.array(states))

    with pytest.raises(ModuleError):
        falling_ill(write, is_deadly=is_deadly)
