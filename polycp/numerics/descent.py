"""Local minima of a form on the simplex, from many starts at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from polycp.algebra import monomials
from polycp.algebra.monomials import Array

_NOISE = 4e-16  # in the value of a form whose entries are about 1
_NEWTON_UP_TO = 60  # variables; beyond that, eigenvalues cost more than further gradient steps


class Landscape:
    """A form in floats. Points are the columns of an array."""

    def __init__(self, n: int, d: int, htms: Array) -> None:
        self.n, self.d, self.htms = n, d, htms
        self._first = self._contraction(1)
        self._second = self._contraction(2) * (d - 1) if d > 1 else np.zeros((monomials.count(n, 2), 1))

    def _contraction(self, order: int) -> Array:
        n, d = self.n, self.d
        return (
            d * self.htms[monomials.products(n, order, d - order)] * monomials.multinomials(n, d - order).astype(float)
        )

    def slopes(self, points: Array) -> tuple[Array, Array]:
        """The values, by Euler's identity, and the gradients."""
        gradients = self._first @ monomials.powers(points, self.d - 1)
        return (gradients * points).sum(axis=0) / self.d, gradients

    def hessians(self, points: Array) -> Array:
        return (self._second @ monomials.powers(points, max(self.d - 2, 0))).T[:, monomials.products(self.n, 1, 1)]

    def slide(self, points: Array, iterations: int, tick: Callable[[], None]) -> tuple[Array, Array]:
        """Projected gradient steps, each start with its own step length."""
        values, gradients = self.slopes(points)
        steps = 0.5 / (np.ptp(gradients, axis=0) + 1e-9)
        for _ in range(iterations):
            tick()
            trial = project(points - steps * gradients)
            new_values, new_gradients = self.slopes(trial)
            move, better = trial - points, new_values < values
            if not better.any() and np.abs(move).max() < 1e-9:
                break
            curvature = (move * (new_gradients - gradients)).sum(axis=0)
            secant = np.where(curvature > 1e-30, (move * move).sum(axis=0) / np.maximum(curvature, 1e-30), 3 * steps)
            steps = np.minimum(np.where(better, secant, steps / 4), 1e8)
            points, gradients = np.where(better, trial, points), np.where(better, new_gradients, gradients)
            values = np.where(better, new_values, values)
        return points, values

    def polish(self, points: Array, tick: Callable[[], None]) -> tuple[Array, Array]:
        """Damped Newton steps on each point's face, to the last digits."""
        if self.n > _NEWTON_UP_TO:
            return self.slide(points, 400, tick)
        points = points.copy()
        values, gradients = self.slopes(points)
        damping, moving = np.full(len(values), 1e-6), np.arange(len(values))
        for _ in range(60):
            tick()
            x, reduced = points[:, moving], gradients[:, moving] - self.d * values[moving]
            free = ((x > 1e-12) | (reduced < -1e-14)).T.astype(float)
            tangent = free[:, :, None] * (np.eye(self.n) - free[:, None, :] / free.sum(axis=1)[:, None, None])
            curvatures, axes = np.linalg.eigh(tangent @ self.hessians(x) @ tangent)
            along = np.einsum("kij,ki->kj", tangent @ axes, reduced.T) / (np.abs(curvatures) + damping[moving, None])
            trial = np.maximum(x.T - np.einsum("kij,kj->ki", tangent @ axes, along), 0).T * free.T
            trial /= np.maximum(trial.sum(axis=0), 1e-300)
            new_values, new_gradients = self.slopes(trial)
            better = (new_values <= values[moving] + _NOISE) & (trial.sum(axis=0) > 0.5)
            kept = moving[better]
            points[:, kept], values[kept], gradients[:, kept] = (
                trial[:, better],
                new_values[better],
                new_gradients[:, better],
            )
            damping[moving] = np.where(better, np.maximum(damping[moving] / 10, 1e-9), damping[moving] * 30)
            moving = moving[np.abs(trial - x).max(axis=0) > 1e-12]
            if not len(moving):
                break
        return points, values

    def minima(self, starts: Array, tick: Callable[[], None]) -> tuple[Array, Array]:
        """Distinct local minima and their values, lowest first."""
        points, values = distinct(*self.slide(starts, 25, tick), 1e-3)
        return distinct(*self.polish(points, tick), 1e-6)


def project(points: Array) -> Array:
    """The nearest points of the simplex."""
    points = points - points.max(axis=0)  # so that the 1 below is not lost among huge coordinates
    ordered = -np.sort(-points, axis=0)
    shift = ((np.cumsum(ordered, axis=0) - 1) / np.arange(1, len(points) + 1)[:, None]).max(axis=0)
    nearest = np.maximum(points - shift, 0)
    return nearest / nearest.sum(axis=0)


def distinct(points: Array, values: Array, radius: float) -> tuple[Array, Array]:
    """The lowest point of each cluster, lowest first."""
    order, kept = np.argsort(values, kind="stable"), []
    while len(order):
        kept.append(order[0])
        order = order[np.abs(points[:, order] - points[:, order[:1]]).max(axis=0) > radius]
    return points[:, kept], values[kept]


def spread_points(n: int, count: int, rng: np.random.Generator) -> Array:
    """The vertices, the centre, and random points on faces of every dimension."""
    sizes = np.minimum(n, 2 + (rng.random(count) ** 2 * n).astype(int))
    random = rng.exponential(size=(n, count)) * (rng.random((n, count)).argsort(axis=0) < sizes)
    points = np.column_stack([np.eye(n)[:, : 4 * count], np.ones(n), random])
    return points / points.sum(axis=0)
