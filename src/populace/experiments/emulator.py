"""A smooth stand-in for the model near one point, fitted to the trials so far.

Each trial is a few noisy runs. A local quadratic regression pools them, and so finds a better
point than the trial that happened to be luckiest.
"""

from collections.abc import Callable

import numpy as np

from populace.engine.arrays import Floats

_CANDIDATES = 256
_REACHES = (1.0, 0.4, 0.15, 0.05)
_LEAST_SPREAD = 0.004


class Emulator:
    """`points` are in the unit cube, and `loss` judges rows like those of `values`."""

    def __init__(self, points: Floats, values: Floats, loss: Callable[[Floats], Floats]) -> None:
        from scipy.stats import qmc

        self._points, self._values, self._loss = points, values, loss
        count, size = points.shape
        self._quadratic = count >= (size + 1) * (size + 2)
        terms = (size + 1) * (size + 2) // 2 if self._quadratic else size + 1
        self._neighbours = min(count, max(3 * terms, count // 2))
        self._ranked = points[np.argsort(loss(values), kind="stable")]
        # Distances follow the shape of the good trials, which often lie along a narrow ridge.
        good = self._ranked[: max(2 * size + 2, count // 4)]
        spread = np.atleast_2d(np.cov(good.T)) + _LEAST_SPREAD**2 * np.eye(size)
        self._shape = np.linalg.cholesky(spread)
        cube = 2 * qmc.Sobol(size, rng=0).random(_CANDIDATES) - 1
        self._offsets = np.vstack([cube * reach / np.sqrt(size) for reach in _REACHES])

    def best(self) -> Floats:
        point: Floats = self._ranked[:3].mean(axis=0)
        for trust in (0.7, 0.4, 0.2, 0.05):
            candidates, losses = self._around(point, trust)
            point = candidates[losses.argmin()]
        return point

    def farthest(self, start: Floats, direction: Floats, most_loss: float) -> Floats:
        """As far from `start` in this direction as the loss is expected to allow."""
        candidates, losses = self._around(start, 1.5)
        allowed = losses <= max(most_loss, losses.min())
        return np.asarray(candidates[allowed][(candidates[allowed] @ direction).argmax()])

    def _around(self, centre: Floats, trust: float) -> tuple[Floats, Floats]:
        """Points near `centre`, out to this share of the regression's reach, and their losses."""

        def whitened(points: Floats) -> Floats:
            return np.linalg.solve(self._shape, (points - centre).T).T

        distances = np.linalg.norm(whitened(self._points), axis=1)
        reach = 1.1 * np.sort(distances)[self._neighbours - 1] or 1.0
        roots = np.maximum(1 - (distances / reach) ** 3, 0)[:, None] ** 1.5  # Of tricube weights.
        terms = self._terms(whitened(self._points) / reach)
        coefficients = np.linalg.lstsq(roots * terms, roots * self._values, rcond=1e-4)[0]
        candidates = np.clip(centre + trust * reach * self._offsets @ self._shape.T, 0, 1)
        return candidates, self._loss(self._terms(whitened(candidates) / reach) @ coefficients)

    def _terms(self, points: Floats) -> Floats:
        first, second = np.triu_indices(points.shape[1] if self._quadratic else 0)
        return np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])
