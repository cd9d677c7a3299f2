"""Hilbert's curve, which orders a map so that what is close on the curve is close on the map."""

import numpy as np

from populace.interface import Floats, Integers, kernel

_SIDE = 1 << 15


def along_curve(lon: Floats, lat: Floats) -> Integers:
    """Each point's place on the curve."""
    side = max(np.ptp(lon), np.ptp(lat), 1e-9) / (_SIDE - 1)
    x, y = (((values - values.min()) / side).astype(np.int64) for values in (lon, lat))
    along = np.zeros(len(x), np.int64)
    for level in range(_SIDE.bit_length() - 2, -1, -1):
        right, up = (x >> level) & 1, (y >> level) & 1
        along = 4 * along + ((3 * right) ^ up)
        mirrored = -(right & (1 - up))
        x, y = x ^ mirrored, y ^ mirrored
        x, y = np.where(up, x, y), np.where(up, y, x)
    return along


def in_square(along: Floats) -> tuple[Floats, Floats]:
    """The points of the unit square at these shares of the curve's length."""
    east, north = np.empty(len(along)), np.empty(len(along))
    _fill_positions(along, east, north)
    return east, north


@kernel
def _fill_positions(along: Floats, east: Floats, north: Floats) -> None:
    for point in range(len(along)):
        rest, x, y, side = min(int(along[point] * _SIDE**2), _SIDE**2 - 1), 0, 0, 1
        while side < _SIDE:
            right = (rest >> 1) & 1
            up = (rest ^ right) & 1
            # Masks in place of branches, which would be mispredicted half of the time.
            mirror = (side - 1) & -(right & (1 - up))
            swap = (x ^ y) & (up - 1)
            x, y = (x ^ mirror ^ swap) + side * right, (y ^ mirror ^ swap) + side * up
            rest, side = rest >> 2, side * 2
        east[point], north[point] = (x + 0.5) / _SIDE, (y + 0.5) / _SIDE
