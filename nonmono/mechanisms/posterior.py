"""The constrained posterior of gamma: likelihood times a normal prior, and zero if infeasible."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from ..arrays import Array
from ..errors import ModelError
from .layout import Layout
from .likelihood import Expansion
from .newton import Maximum, maximise
from .summation import Likelihood

Bounds = Mapping[str, tuple[float, float]]
MAX_CORNERS = 4096


class Posterior:
    """Called with one row per walker, it gives their log densities, and counts those it rejects."""

    def __init__(
        self, layout: Layout, precision: Array, sigma: float, bounds: Bounds | None
    ) -> None:
        self.likelihood = Likelihood.of(layout, collapse=True)
        self.precision, self.sigma, self.start = precision, sigma, layout.start()
        self.corners = None
        if bounds is not None:
            rows = corners(layout, bounds)
            nobody = [rows[:0]] * len(layout.groups)
            self.corners = Likelihood(rows, nobody, layout.columns, collapse=False)
        self.proposed = self.rejected = 0

    def __call__(self, gammas: Array) -> Array:
        values = self.likelihood.values(gammas, self.sigma)
        if self.corners is not None:
            values[np.isinf(self.corners.values(gammas, self.sigma))] = -np.inf
        self.proposed += len(values)
        self.rejected += int(np.isinf(values).sum())
        return values - 0.5 * ((gammas @ self.precision) * gammas).sum(axis=1)

    def peak(self, barrier: float, start: Array | None = None) -> Maximum:
        """The mode. Under bounds, the corners count as `barrier` complete cases in all."""

        def expand(gamma: Array) -> Expansion | None:
            pull, inside = self.precision @ gamma, self.likelihood.expand(gamma)
            if inside is None:
                return None
            total = _plus(inside, (-float(gamma @ pull) / 2, -pull, self.precision))
            if self.corners is None:
                return total
            edge = self.corners.expand(gamma)
            return edge and _plus(total, edge, barrier / len(self.corners.complete))

        return maximise(expand, self.start if start is None else start)

    def mode(self) -> Array:
        """Under bounds the mode may lie on the boundary, and is approached from inside."""
        gamma = self.start
        for barrier in (1.0, 1e-1, 1e-2, 1e-3, 1e-4):
            gamma = self.peak(barrier, gamma).gamma
        return gamma


def _plus(a: Expansion, b: Expansion, times: float = 1.0) -> Expansion:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def corners(layout: Layout, bounds: Bounds) -> Array:
    """The terms at each corner of the variables' range.

    The feasible set of linear predictors is convex, and they are linear in the variables, so the
    constraint holds over the whole box when it holds at these corners.
    """
    terms, columns = layout.terms, layout.table.columns
    if len(terms.names) > terms.n_main:
        raise ModelError("bounds needs a mechanism of main effects alone: leave out terms=.")
    for name in bounds:
        if name not in columns or columns[name].levels is not None:
            raise ModelError(f"bounds names {name!r}, which is not a numeric column of the data.")
    used = frozenset().union(*(group.variables for group in layout.groups))
    choices = []
    for name, column in columns.items():
        if column.levels is not None and len(column.levels) > 1:
            values = np.eye(len(column.levels))[:, 1:]
        else:
            seen = np.nanmin(column.values), np.nanmax(column.values)
            values = np.array(bounds.get(name, seen), dtype=float).reshape(-1, 1)
            valid = len(values) == 2 and np.isfinite(values).all()
            if not (valid and values[0, 0] <= seen[0] and seen[1] <= values[1, 0]):
                raise ModelError(
                    f"The bounds of {name!r} must be two finite numbers that contain its values, "
                    f"which run from {seen[0]:g} to {seen[1]:g}; not {bounds[name]!r}."
                )
        choices.append(values if name in used else values[:1])
    if (count := math.prod(map(len, choices))) > MAX_CORNERS:
        raise ModelError(
            f"The variables' range has {count:,} corners, and bounds allows {MAX_CORNERS:,}. Use "
            "fewer variables, or leave bounds out."
        )
    raw = np.array([np.concatenate([[1.0], *corner]) for corner in product(*choices)])
    return np.asfortranarray((raw - terms.centre) / terms.scale)
