"""Outputs as functions of a step: fitted, known exactly, or several such side by side."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..basics.types import Floats, Ints
from ..problem.differences import expand
from ..surrogates.taylor import Frame

_HUGE = 1e6  # stands for a margin that has no value


class Surface(Protocol):
    """Some outputs near the centre of a trust region. A fitted Gaussian process is one."""

    centre: Floats  # their values there

    def values(self, points: Floats) -> Floats:
        """At points of the unit cube, as (points, outputs)."""

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """The values after a step, and their gradients as rows."""

    def hessian(self, mix: Floats, step: Floats) -> Floats:
        """That of the sum of the outputs with these weights, after a step or near enough."""


class Exact:
    """A function that needs no solver. Each output is divided by its change over a unit step."""

    def __init__(self, frame: Frame, function: Callable[[Floats], Floats]) -> None:
        self._frame, self._function = frame, function
        values, slopes, hessians = expand(function, frame.space, frame.origin)
        slopes = slopes @ frame.matrix
        hessians = frame.matrix.T @ hessians @ frame.matrix

        sizes = np.linalg.norm(slopes, axis=1) + np.linalg.norm(hessians, axis=(1, 2))
        self.scales = np.where(sizes > 0, sizes, 1.0)
        self.centre = self._scaled(values)
        self._slopes = slopes / self.scales[:, None]
        self._hessians = hessians / self.scales[:, None, None]

    def _scaled(self, values: Floats) -> Floats:
        return np.where(np.isfinite(values), values / self.scales, _HUGE)

    def values(self, points: Floats) -> Floats:
        return self._scaled(self._function(points.clip(0, 1)))

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        """The function may only be called at designs, so this is its tangent at the nearest one."""
        frame = self._frame
        if step.any():
            nearest = frame.space.snap(frame.points_at(step[None]).clip(0, 1))
            values, slopes, _ = expand(self._function, frame.space, nearest[0], crossed=False)
            if np.isfinite(values).all():
                slopes = slopes @ frame.matrix / self.scales[:, None]
                rest = step - frame.steps_to(nearest)[0]
                return values / self.scales + slopes @ rest, slopes
        return self.centre + self._slopes @ step, self._slopes

    def hessian(self, mix: Floats, step: Floats) -> Floats:
        return np.tensordot(mix, self._hessians, 1)


class Joined:
    """The outputs of several surfaces, or of none: one after another, or else in these `places`."""

    def __init__(self, surfaces: Sequence[Surface], n: int, places: Ints | None = None) -> None:
        self._surfaces, self._n = surfaces, n
        centre = np.concatenate([np.empty(0), *(each.centre for each in surfaces)])
        self._places = np.arange(len(centre)) if places is None else places
        self._order = self._places.argsort()
        self._ends = np.cumsum([len(each.centre) for each in surfaces], dtype=int)[:-1]
        self.centre = centre[self._order]

    def values(self, points: Floats) -> Floats:
        blocks = (each.values(points) for each in self._surfaces)
        return np.hstack([points[:, :0], *blocks])[:, self._order]

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        if not self._surfaces:
            return np.empty(0), np.empty((0, self._n))
        values, slopes = zip(*(each.at(step) for each in self._surfaces), strict=True)
        return np.concatenate(values)[self._order], np.concatenate(slopes)[self._order]

    def hessian(self, mix: Floats, step: Floats) -> Floats:
        total = np.zeros((self._n, self._n))
        if not mix.any():
            return total
        shares = np.split(mix[self._places], self._ends)
        for surface, weights in zip(self._surfaces, shares, strict=False):
            if weights.any():
                total = total + surface.hessian(weights, step)
        return total
