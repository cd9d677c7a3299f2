"""Whole people that meet every given count exactly.

Each cell is rounded down or up. One pass hands each rounding error on to the cells that share a
margin with it, which leaves a few margins off by one. An integer programme then repairs those.
"""

from collections.abc import Sequence

import numpy as np

from populace.interface import Array, Flags, Floats, Integers, kernel

_NEGLIGIBLE = 1e-9
_MOST_NODES = 10_000

Constraint = tuple[Integers, Floats]
"""The row of each flattened cell, or -1, and the count of each row."""


def whole_people(cells: Floats, constraints: Sequence[Constraint]) -> Floats | None:
    """None if there is no such rounding, as when a given count is itself fractional."""
    if any(np.any(counts % 1) for _, counts in constraints):
        return None
    whole = np.floor(cells.ravel() + _NEGLIGIBLE)
    rest = cells.ravel() - whole
    free = np.flatnonzero(rest > _NEGLIGIBLE)
    rows, lacking = [], []
    for row, counts in constraints:
        row = np.where(row < 0, len(counts), row)
        lacking.append(counts - np.bincount(row, whole, len(counts) + 1)[:-1])
        rows.append(row[free])
    raised = _diffuse(rest[free], rows, lacking, free % cells[0].size)
    if not _met(raised, rows, lacking):
        repaired = _repair(raised, rest[free], rows, lacking)
        if repaired is None:
            return None
        raised = repaired
    whole[free] += raised
    return whole.reshape(cells.shape)


def _diffuse(rest: Floats, rows: list[Array], lacking: list[Floats], sex_and_age: Array) -> Flags:
    """Round within each cell's smallest row. The pyramid of the whole counts as a margin too."""
    offsets = np.cumsum([0, *(len(counts) + 1 for counts in lacking)])
    margins = np.stack([*rows, sex_and_age]) + offsets[:, None]
    sizes = np.bincount(margins[:-1].ravel(), minlength=offsets[-1])
    sizes[offsets[1:] - 1] = len(rest) + 1
    smallest = margins[sizes[margins[:-1]].argmin(axis=0), np.arange(len(rest))]
    order = np.argsort(smallest, kind="stable")
    ends = np.append(np.flatnonzero(np.diff(smallest[order])) + 1, len(rest))
    raised = np.zeros(len(rest), bool)
    owed = np.zeros(margins.max(initial=0) + 1)
    _raise_in_turn(rest, np.ascontiguousarray(margins.T), order, ends, owed, raised)
    return raised


@kernel
def _raise_in_turn(
    rest: Floats, margins: Integers, order: Integers, ends: Integers, owed: Floats, raised: Flags
) -> None:
    first, due = 0, 0.0
    for end in ends:
        for index in range(first, end):
            due += rest[order[index]]
            for margin in range(margins.shape[1]):
                owed[margins[order[index], margin]] += rest[order[index]]
        while due > 0.5:
            best, highest = -1, -np.inf
            for index in range(first, end):
                cell = order[index]
                if not raised[cell]:
                    claim = rest[cell]
                    for margin in range(margins.shape[1]):
                        claim += owed[margins[cell, margin]]
                    if claim > highest:
                        best, highest = cell, claim
            if best < 0:
                break
            raised[best], due = True, due - 1
            for margin in range(margins.shape[1]):
                owed[margins[best, margin]] -= 1
        first = end


def _errors(raised: Flags, rows: list[Array], lacking: list[Floats]) -> list[Floats]:
    return [
        counts - np.bincount(row, raised, len(counts) + 1)[:-1]
        for row, counts in zip(rows, lacking, strict=True)
    ]


def _met(raised: Flags, rows: list[Array], lacking: list[Floats]) -> bool:
    return not any(error.any() for error in _errors(raised, rows, lacking))


def _repair(raised: Flags, rest: Floats, rows: list[Array], lacking: list[Floats]) -> Flags | None:
    """Flip the fewest cells, looking first among the few in each row that cost least to flip."""
    from scipy import optimize, sparse

    cost = np.where(raised, rest, 1 - rest)
    errors = _errors(raised, rows, lacking)
    ranks = [_rank_within(row * 2 + raised, cost) for row in rows]
    rank = np.min(ranks, axis=0)
    for depth in (2, 8, 32, len(rest)):
        chosen = np.flatnonzero(rank < depth)
        if not len(chosen):
            break
        signs, columns = np.where(raised[chosen], -1.0, 1.0), np.arange(len(chosen))
        effects = sparse.vstack(
            [
                sparse.csr_array((signs, (row[chosen], columns)), (len(error) + 1, len(chosen)))[
                    :-1
                ]
                for row, error in zip(rows, errors, strict=True)
            ],
            format="csr",
        )
        wanted = np.concatenate(errors)
        binding = (np.diff(effects.indptr) > 0) | (wanted != 0)
        solution = optimize.milp(
            0.1 + cost[chosen],
            constraints=(effects[binding], wanted[binding], wanted[binding]),
            integrality=np.ones(len(chosen)),
            bounds=(0, 1),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.5},
        ).x
        if solution is not None:
            repaired = raised.copy()
            repaired[chosen] ^= solution > 0.5
            return repaired
    return None


def _rank_within(groups: Array, cost: Floats) -> Integers:
    order = np.lexsort((cost, groups))
    rank = np.empty(len(cost), np.int64)
    rank[order] = np.arange(len(cost)) - groups[order].searchsorted(groups[order])
    return rank
