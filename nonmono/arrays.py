"""Array types and the few numerical helpers that several modules share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse import csr_array

Array = NDArray[np.float64]
Positions = NDArray[np.intp]
Mask = NDArray[np.bool_]
Seed = int | np.random.SeedSequence | np.random.Generator | None

# A direction whose sum of squares is this small, relative to its neighbours, is rounding error.
NULL = 1e-11


def expit(eta: Array) -> Array:
    """1 / (1 + exp(-eta)). It is faster than SciPy's where NumPy's exp is vectorised."""
    p = np.negative(eta, out=np.empty_like(eta, dtype=float))
    np.exp(np.minimum(p, 700.0, out=p), out=p)
    p += 1
    return np.reciprocal(p, out=p)


def chunks(start: int, stop: int, width: int) -> Iterator[slice]:
    """Cut a range of rows into pieces that stay in the cache when `width` columns wide."""
    size = max(1024, 131072 // max(width, 1))
    for first in range(start, stop, size):
        yield slice(first, min(first + size, stop))


def totals(values: Array, group: Positions, groups: int = 0) -> Array:
    """The sum of the rows of `values` in each group, with at least `groups` rows in the result."""
    n, groups = len(group), max(groups, group.max(initial=-1) + 1)
    return csr_array((np.ones(n), group, np.arange(n + 1)), shape=(n, groups)).T @ values


def sandwich(residuals: Array, bread: Array) -> Array:
    """bread residuals' residuals bread', with the bread applied first, which loses fewer digits."""
    total = np.zeros((len(bread), len(bread)))
    with np.errstate(over="ignore", invalid="ignore"):  # callers check that it is finite
        for rows in chunks(0, len(residuals), residuals.shape[1]):
            influence = bread @ residuals[rows].T
            total += influence @ influence.T
    return total


def independent(gram: Array) -> Mask:
    """Which columns add something to those on their left, judged from their cross-products."""
    floor = NULL * np.diag(gram)
    factor, failed = lapack.dpotrf(gram, lower=True)  # Cholesky's method
    if not failed and (factor.diagonal() ** 2 > floor).all():
        return np.ones(len(gram), dtype=bool)
    keep, root = np.zeros(len(gram), dtype=bool), np.zeros(gram.shape)
    for j in range(len(gram)):
        left = gram[j:, j] - root[j:, :j] @ root[j, :j]
        if left[0] > floor[j]:
            keep[j], root[j:, j] = True, left / np.sqrt(left[0])
    return keep


def inverse_root(gram: Array) -> Array:
    """A matrix R with R' gram R = I, one column for each direction that is not numerically null.

    The columns of `gram` are deliberately not rescaled first: a direction that separation has
    shrunk to nothing must stay small, and be left out.
    """
    factor, failed = lapack.dpotrf(gram) if len(gram) else (gram, True)
    if not failed:  # Cholesky's method is quicker, and will do if no direction can be null
        root, _ = lapack.dtrtri(factor)
        if NULL * max(np.trace(gram), 1.0) * np.einsum("ij,ij->", root, root) < 1:
            return root
    values, vectors = np.linalg.eigh(gram)
    keep = values > NULL * values.max(initial=1.0)
    return vectors[:, keep] / np.sqrt(values[keep])


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """Each distinct row once, in sorted order, and how often it occurs."""
    rows = rows[np.lexsort(rows.T)]
    first = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
    return np.asfortranarray(rows[first]), np.diff(first, append=len(rows)).astype(float)
