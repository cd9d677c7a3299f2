"""A smooth stand-in for the model, fitted to the trials so far.

Each trial is a few noisy runs. A Gaussian process for each observation pools them, and so finds a
better point than the trial that happened to be luckiest. Each takes the length scale and the ratio
of signal to noise that make its trials most likely, so a model without chance is interpolated.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import spatial, special
from scipy.stats import qmc

from populace.engine.arrays import Floats

_LENGTHS = (0.7, 1.5, 3.0, 6.0, 12.0)
_RATIOS = np.logspace(-2, 8, 21)
_MOST_TRIALS = 200
_LEAST_SPREAD = 0.004
_DRAWS = 16
_OFFSETS = 32
_LEADERS = 4
_MOST_STEPS = 5
_NUDGE = 0.01
_NARROWEST = 0.003  # A ridge's width over its length.


class Emulator:
    """`points` are in the unit cube, and `loss` judges rows like those of `values`.

    Each row is the mean of so many `runs`. `barren` are the points that gave no result.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        runs: Floats,
        barren: Floats,
        loss: Callable[[Floats], Floats],
    ) -> None:
        self._loss, size = loss, points.shape[1]
        # Distances follow the shape of the good trials, which often lie along a narrow ridge.
        ranked = points[np.argsort(loss(values), kind="stable")]
        good = ranked[: max(2 * size + 2, 2 * len(points) // 3)]
        self._centre = good.mean(axis=0)
        self._shape = np.linalg.cholesky(
            np.atleast_2d(np.cov(good.T)) + _LEAST_SPREAD**2 * np.eye(size)
        )
        self._tried = spatial.KDTree(self._whitened(np.vstack([points, barren])))
        self._fertile = len(points)
        distances = np.linalg.norm(self._whitened(points), axis=1)
        near = np.argsort(distances, kind="stable")[:_MOST_TRIALS]
        self._points = points[near]
        self._fit(values[near], np.sqrt(runs[near]))
        self._normals = _normal(_OFFSETS, size) / np.sqrt(size)
        self._offsets = self._normals @ self._shape.T
        self._draws = _normal(_DRAWS, values.shape[1])

    def expected_loss(self, points: Floats) -> Floats:
        """Over what the model might do there, so that doubt counts against a point."""
        return np.asarray(self._losses(points, self._draws).mean(axis=0))

    def best(self) -> Floats:
        return self._minimum(self.expected_loss)

    def promising(self, count: int) -> list[Floats]:
        """Points that could turn out best, so that doubt counts in their favour."""

        def hoped_for(draws: Floats, points: Floats) -> Floats:
            return np.asarray(self._losses(points, draws).min(axis=0))

        shares = np.array_split(self._draws, count)
        return [self._minimum(functools.partial(hoped_for, draws)) for draws in shares]

    def farthest(self, start: Floats, direction: Floats, most_loss: float) -> Floats:
        """As far from `start` in this direction as the loss is expected to allow."""
        for reach in (2.0, 1.0, 0.5):
            candidates = self._around(start[None], reach)
            losses = self._loss(self._predict(candidates)[0])
            allowed = candidates[losses <= max(most_loss, losses.min())]
            start = allowed[(allowed @ direction).argmax()]
        return start

    def _losses(self, points: Floats, draws: Floats) -> Floats:
        mean, deviation = self._predict(points)
        return np.array([self._loss(mean + deviation * draw) for draw in draws])

    def _minimum(self, loss: Callable[[Floats], Floats]) -> Floats:
        """Each reach is kept while it gains, since a narrow ridge takes many short steps."""
        leaders = self._points[np.argsort(loss(self._points), kind="stable")[:_LEADERS]]
        for reach in (3.0, 1.5, 0.7, 0.3, 0.1, 0.03):
            for _ in range(_MOST_STEPS):
                candidates = self._around(leaders, reach, self._along_ridge(leaders[0]))
                order = np.argsort(loss(candidates), kind="stable")[:_LEADERS]
                leaders = candidates[order]
                if order[0] == 0:
                    break
        return np.asarray(leaders[0])

    def _along_ridge(self, point: Floats) -> Floats:
        """Offsets that are long where the model changes little, and short where it changes much."""
        values = self._predict(np.vstack([point, point + _NUDGE * self._shape.T]))[0]
        slopes = values[1:] - values[0]
        squares, directions = np.linalg.eigh(slopes @ slopes.T)
        squares = np.maximum(squares, _NARROWEST**2 * squares.max() + 1e-300)
        stretched = (self._normals * np.sqrt(squares.min() / squares)) @ directions.T
        return np.asarray(stretched @ self._shape.T)

    def _around(self, centres: Floats, reach: float, more: Floats | None = None) -> Floats:
        steps = reach * np.vstack([self._offsets if more is None else more, -self._offsets / 3])
        points = np.clip((centres[:, None] + steps).reshape(-1, centres.shape[1]), 0, 1)
        nearest = self._tried.query(self._whitened(points))[1]
        return np.vstack([centres, points[nearest < self._fertile]])

    def _fit(self, values: Floats, weights: Floats) -> None:
        self._mean = np.average(values, axis=0, weights=weights**2)
        weighted = weights[:, None] * (values - self._mean)
        self._bases, fits, costs = [], [], []
        for length in _LENGTHS:
            # In the kernel's eigenvectors, the likelihood of every ratio is a sum.
            sizes, basis = np.linalg.eigh(
                np.outer(weights, weights) * self._kernel(self._points, length)
            )
            variances = _RATIOS[:, None] * np.maximum(sizes, 0) + 1
            rotated = basis.T @ weighted
            noise = np.maximum((1 / variances) @ rotated**2 / len(values), 1e-300)
            cost = len(values) * np.log(noise) + np.log(variances).sum(axis=1)[:, None]
            chosen = cost.argmin(axis=0)
            self._bases.append(weights[:, None] * basis)
            fits.append(
                (
                    rotated,
                    _RATIOS[chosen] / variances[chosen].T,
                    _RATIOS[chosen] * noise[chosen, np.arange(len(chosen))],
                )
            )
            costs.append(cost.min(axis=0))
        self._fits, self._length_of = fits, np.argmin(costs, axis=0)

    def _predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of what the model's mean is there."""
        mean, variance = np.zeros((2, len(points), len(self._mean)))
        prior = 2 + (self._whitened(points) ** 2).sum(axis=1, keepdims=True) / 10
        for index in np.unique(self._length_of):
            its, (rotated, gains, signal) = self._length_of == index, self._fits[index]
            links = self._kernel(points, _LENGTHS[index]) @ self._bases[index]
            mean[:, its] = links @ (gains * rotated)[:, its]
            variance[:, its] = signal[its] * (prior - links**2 @ gains[:, its])
        return self._mean + mean, np.sqrt(np.maximum(variance, 0))

    def _kernel(self, points: Floats, length: float) -> Floats:
        """A constant, a plane and Matérn's 5/2, between these points and the trials."""
        these, those = self._whitened(points), self._whitened(self._points)
        apart = np.sqrt(5) * spatial.distance.cdist(these, those) / length
        return np.asarray(1 + these @ those.T / 10 + (1 + apart + apart**2 / 3) * np.exp(-apart))

    def _whitened(self, points: Floats) -> Floats:
        return np.linalg.solve(self._shape, (points - self._centre).T).T


def _normal(count: int, size: int) -> Floats:
    """Rows of evenly spread normal numbers, the same every time."""
    return np.asarray(special.ndtri(qmc.LatinHypercube(size, scramble=False, rng=0).random(count)))
