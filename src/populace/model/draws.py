"""Draws of assumptions, as a pure function of the seed, a name and the draw's number."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from populace.engine import randomness
from populace.engine.arrays import Floats


class Draw(NamedTuple):
    seed: int
    number: int


def shares(seed: int, name: str, draws: ArrayLike, places: ArrayLike = 0) -> Floats:
    """Strictly between 0 and 1, in the shape of `draws` followed by that of `places`.

    Places, such as years, tell the numbers of one draw apart.
    """
    stream = randomness.name_key("draw", seed, name)
    keys = randomness.derive_keys(stream, stream, np.ravel(draws))
    at = np.ravel(places)
    numbers = randomness.uniform(np.repeat(keys, len(at)), stream, np.tile(at, len(keys)))
    return numbers.reshape(np.shape(draws) + np.shape(places))


def scores(seed: int, name: str, draws: ArrayLike, places: ArrayLike = 0) -> Floats:
    """The same as standard normal numbers."""
    from scipy import special

    return np.asarray(special.ndtri(shares(seed, name, draws, places)))
