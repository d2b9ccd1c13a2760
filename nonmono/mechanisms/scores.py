"""The scores of a mechanism, for its own terms or for further ones. They all have mean zero.

For group m and a function t of what it observes, the column is (d log pi_R / d eta_m) t(L_(m)).
Under the logistic model that is eq-aipw-column,

    [1(R = m) / pi_m - 1(R = 1) / pi_1] pi_m (1 - pi_m) t(L_(m)).

The mechanism's own terms give the score S of chapter 7, and a larger basis gives the augmentation
A* of chapter 8. A row of pattern m is zero outside its own columns, so the matrix is formed only a
piece at a time.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import blas

from ..arrays import Array, Positions, chunks
from .base import Fitted
from .basis import Basis

KEEP_CELLS = 4_000_000  # an A* this small is computed only once


class Moments(NamedTuple):
    """The sum of each column of A*, and two estimates of A*'A*.

    The `observed` one is over all rows. The `expected` one is from the complete cases alone, each
    of which stands for pi_m / pi_1 rows of pattern m (eq-aipw-block).
    """

    sums: Array
    observed: Array
    expected: Array


# The score test and AIPW often have the same basis, so each mechanism's last moments are kept.
_LAST: WeakKeyDictionary[Fitted, tuple[Basis, Moments]] = WeakKeyDictionary()


class Scores:
    def __init__(self, mechanism: Fitted, basis: Basis) -> None:
        self.mechanism, self.basis, self.edges = mechanism, basis, mechanism.layout.edges
        self.n, self.width = self.edges[-1], len(basis.group)
        self._columns = [self._involved_columns(block) for block in range(len(self.edges) - 1)]
        self._kept: dict[int, list[tuple[slice, Array]]] = {}
        last = _LAST.get(mechanism)
        self.moments = last[1] if last and last[0].equals(basis) else self._moments()
        self.sums = self.moments.sums
        _LAST[mechanism] = basis, self.moments

    def _involved_columns(self, block: int) -> tuple[Positions, Positions]:
        """The columns that are not zero in a block, and which of its slopes multiplies each."""
        involved = self.mechanism.involved(block)
        position = np.full(len(self.edges) - 2, -1)
        position[involved] = np.arange(len(involved))
        columns = np.flatnonzero(position[self.basis.group] >= 0)
        return columns, position[self.basis.group[columns]]

    def _pieces(self, block: int) -> Iterator[tuple[slice, Array]]:
        """Some rows of a block, and their values in the columns that are not zero there."""
        if block in self._kept:
            yield from self._kept[block]
            return
        mechanism, (columns, slope), pieces = self.mechanism, self._columns[block], []
        for rows in chunks(self.edges[block], self.edges[block + 1], len(columns)):
            slopes = mechanism.slopes(block, mechanism.p(block, rows))
            A = _scale(self.basis.evaluate(rows, columns), slopes, slope)
            if self.n * self.width <= KEEP_CELLS:
                pieces.append((rows, A))
            yield rows, A
        if pieces:
            self._kept[block] = pieces

    def _moments(self) -> Moments:
        mechanism, everything = self.mechanism, np.arange(self.width)
        sums, complete = np.zeros(self.width), np.zeros((self.width, self.width))
        stood_for = [np.zeros((len(columns),) * 2) for columns, _ in self._columns[1:]]
        for rows in chunks(0, self.edges[1], self.width):
            p, t = mechanism.p(0, rows), self.basis.evaluate(rows, everything)
            pi = mechanism.pi(p)
            root_of_ratio = np.sqrt(pi / pi[:, :1])
            for block, (columns, slope) in enumerate(self._columns[1:], start=1):
                slopes = mechanism.slopes(block, p[:, mechanism.involved(block)])
                A = _scale(t[:, columns], slopes * root_of_ratio[:, block, None], slope)
                stood_for[block - 1] += A.T @ A
            A = _scale(t, mechanism.slopes(0, p), self.basis.group)
            sums += A.sum(axis=0)
            complete += A.T @ A
        observed, expected = complete.copy(), complete
        for block, (columns, _) in enumerate(self._columns[1:], start=1):
            square = columns[:, None], columns
            expected[square] += stood_for[block - 1]
            for _, A in self._pieces(block):
                sums[columns] += A.sum(axis=0)
                observed[square] += A.T @ A
        return Moments(sums, observed, expected)

    def cross(self, Gamma: Array) -> Array:
        """Gamma'A*, for a Gamma that is given on the complete cases and is zero elsewhere."""
        return np.sum([Gamma[rows].T @ A for rows, A in self._pieces(0)], axis=0)

    def times(self, B: Array, root: Array | None = None) -> tuple[Array, Array]:
        """B A* for each row and, from the same pass, |root' A*|^2 for each complete case."""
        product, lengths = np.empty((self.n, len(B)), order="F"), np.zeros(self.edges[1])
        triangular = (
            root is not None and len(root) == len(root.T) > 100 and not np.tril(root, -1).any()
        )
        for block, (columns, _) in enumerate(self._columns):
            for rows, A in self._pieces(block):
                product[rows] = (B[:, columns] @ A.T).T
                if block == 0 and root is not None:
                    x = blas.dtrmm(1.0, root, A, side=1) if triangular else (root.T @ A.T).T
                    lengths[rows] = np.einsum("ij,ij->i", x, x)
        return product, lengths


def _scale(t: Array, slopes: Array, which: Positions) -> Array:
    """Multiply column k of t by column which[k] of `slopes`, in place. Equal ones are adjacent."""
    if slopes.shape[1] == 1:
        t *= slopes
    elif len(which):
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(which)) + 1, len(which)]):
            t[:, start:stop] *= slopes[:, which[start], None]
    return t
