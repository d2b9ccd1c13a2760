"""Solve the equation of dr.py: stack the rows of several draws, each with its coefficient c."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Positions, inverse_root, sandwich, totals
from ..equations.base import Equation, Model
from ..equations.solve import invert, solve
from ..intake.table import Table
from .dr import Correction, Part, joined

# A batch has at least so many draws and rows, unless its rows times predictors would pass CELLS.
DRAWS, ROWS, CELLS = 6, 7000, 2_000_000
SLIGHT, MOST_STEPS = 1e-3, 12


@dataclass(frozen=True)
class Draws:
    """Means over `m` draws: the root, each person's share of its error, and their `squares`.

    `weighted` is how far the part of psi that has w moved the estimate. `unsolved` is the share
    of the draws in which the equation had no root, and one Newton step was taken.
    """

    m: int
    beta: Array
    influence: Array
    squares: Array
    weighted: Array
    unsolved: float

    def __add__(self, other: Draws) -> Draws:
        m = self.m + other.m
        pairs = zip(*(list(vars(each).values())[1:] for each in (self, other)), strict=True)
        return Draws(m, *(mine + (theirs - mine) * other.m / m for mine, theirs in pairs))

    @property
    def monte_carlo(self) -> Array:
        """The Monte Carlo error, from each person's variance between draws."""
        between = self.squares - (self.influence**2).sum(axis=0)
        return np.sqrt(np.maximum(between, 0) / (self.m - 1))


def accumulate(
    model: Model, correction: Correction, s: Array, width: int, m: int, rng: np.random.Generator
) -> Iterator[Draws]:
    """The mean so far, after each batch of up to `m` draws in all. `s` has the sampling weights.

    Only one batch is in memory. Their size is fixed, so fits with one seed share their draws.
    """
    size = max(1, min(max(DRAWS, ROWS // len(s)), CELLS // (len(s) * width)))
    total = None
    for done in range(0, m, size):
        batch = _batch(model, correction, s, min(size, m - done), rng)
        total = batch if total is None else total + batch
        if total.m >= min(m, DRAWS):
            yield total


def _batch(
    model: Model, correction: Correction, s: Array, m: int, rng: np.random.Generator
) -> Draws:
    # A heavy weight makes much of the noise, so in each draw its row is drawn several times.
    n, times = len(s), np.ceil(correction.w / 2).clip(1).astype(int)
    cell = np.repeat(np.arange(m * n), np.tile(times, m))
    unit = cell % n
    parts, trace, pair_trace = correction.draw(unit, rng)
    twice = unit[parts[2][1]]
    table, position, plain, weighted = _stack(parts, correction.table, unit)
    equation = model.bind(table, np.arange(len(table)))
    del parts, table  # with a million rows, memory matters

    s, unshifted = (s / times)[unit[position]], 2 * len(unit) + len(twice)
    beta, shares, moved, solved = _solve(equation, unit, unshifted, s, plain, weighted, m)
    del equation

    # Estimating the imputer adds an error of its own, which vanishes if the mechanism is right.
    psi, La_L2 = totals(shares, position), shares[2 * len(unit) : unshifted]
    if correction.shifts:  # a complete case's shifted rows follow from its La too
        complete = np.flatnonzero(correction.w[unit])
        La_L2[: len(complete)] += totals(shares[unshifted:], position[unshifted:])[complete]
    pair = _centred(La_L2, twice + np.repeat([0, n], len(twice) // 2))
    imputer = correction.imputer.influence([(trace, _centred(psi, unit)), (pair_trace, pair)], n)
    each = m * totals(psi, cell).reshape(m, n, -1) + imputer
    squares = np.einsum("kij,kij->j", each, each) / m
    return Draws(m, beta, each.mean(axis=0), squares, moved, float(not solved))


def _stack(
    parts: list[Part], table: Table, unit: Positions
) -> tuple[Table, Positions, Array, Array]:
    values, positions, *coefficients = zip(*parts, strict=True)
    plain, weighted = (
        np.concatenate([*map(np.broadcast_to, each, map(len, positions))]) for each in coefficients
    )
    position = np.concatenate(positions)
    return table.copies(unit[position], joined(values)), position, plain, weighted


def _solve(
    equation: Equation,
    unit: Positions,
    unshifted: int,
    s: Array,
    plain: Array,
    weighted: Array,
    m: int,
) -> tuple[Array, Array, Array, bool]:
    """Gives beta, each row's share of its error, what `weighted` moved, and if it is a root."""
    # Start from the fit to the imputed data, in which the other rows have almost no weight.
    imputed = s * np.where(np.arange(len(s)) < len(unit), 1, SLIGHT)
    start = solve(equation, imputed, tolerance=1.0)
    se = np.sqrt(m * np.diag(sandwich(start.Gamma, start.bread)))
    M = np.divide(start.Gamma, imputed[:, None], out=start.Gamma)
    s[:unshifted] *= _within_reach(M[:unshifted], unit)  # a shifted row may really be extreme
    c = s * (plain + weighted)
    root = _signed_root(equation, start.beta, c @ M, imputed, c, se)
    beta, M, bread = root or (start.beta + start.bread @ (c @ M), M, start.bread)
    del start

    shares = M @ equation.reported(bread).T
    moved = (s * weighted) @ shares
    shares *= c[:, None]
    return equation.reported(beta), shares, moved, root is not None


def _within_reach(M: Array, unit: Positions) -> Array:
    """Factors that keep each row's M no larger than the observed values make anybody's.

    An imputed row can be far less plausible than any real one, as when a long survivor is given a
    high risk. Shrinking its M costs no consistency, since no complete case is touched.
    """
    gram = M[: len(unit)].T @ M[: len(unit)]
    scale = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    whitened = (inverse_root(gram / scale / scale[:, None]).T / scale) @ M.T
    size = np.sqrt(np.einsum("ji,ji->i", whitened, whitened))
    least = np.full(unit.max() + 1, np.inf)
    np.minimum.at(least, unit, size[: len(unit)])
    return np.minimum(1, least.max() / np.maximum(size, 1e-300))


def _signed_root(
    equation: Equation, beta: Array, total: Array, imputed: Array, c: Array, se: Array
) -> tuple[Array, Array, Array] | None:
    """Newton's method for sum c M = 0, from where it is `total`. Gives beta, M and the bread.

    Some c are negative, so any risk sets keep the weights `imputed`.
    """
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            if (bread := invert(-equation.signed_jacobian(beta, imputed, c))) is None:
                break
            beta = beta + bread @ total
            M = equation.contributions(beta, imputed)
            total = c @ M
            if (np.abs(step := bread @ total) <= 0.01 * se + 1e-12 * np.abs(beta)).all():
                return beta + step, M, bread
    return None


def _centred(values: Array, group: Positions) -> Array:
    """Each row less the mean of the others in its group, if there are any."""
    others = np.maximum(np.bincount(group)[group, None] - 1, 1)
    return values - (totals(values, group)[group] - values) / others
