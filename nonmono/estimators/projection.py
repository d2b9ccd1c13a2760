"""The regression of Gamma on columns with mean zero: B = U12 U22^-1, and its residuals.

On the mechanism's scores it gives IPW's variance (eq-ipw-influence), and on the augmentation A* it
gives AIPW (eq-aipw-c2). Each matrix here is a sum over rows, so n times that of the book.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, inverse_root
from ..mechanisms.scores import Scores


class Projection:
    """The paper's is an ordinary regression over all rows.

    The stable one takes U22 from the weighted complete cases, as U12 must be. The few rows of a
    rare pattern then have no part in B, so cannot overfit it, and only the complete cases need
    leave-one-out residuals.

    The paper's may `centre` A* in these matrices, but never in the estimating equation.
    """

    def __init__(self, A: Scores, stable: bool, centre: bool = False) -> None:
        self.A, self.stable = A, stable
        self.mean = A.sums / A.n if centre else np.zeros(A.width)
        U22 = A.moments.expected if stable else A.moments.observed
        self.root = inverse_root(U22 - A.n * np.outer(self.mean, self.mean))  # root root' = U22^-1

    def coefficients(self, Gamma: Array) -> Array:
        """B. `Gamma` is given on the complete cases, and is zero on the other rows."""
        U12 = self.A.cross(Gamma) - np.outer(Gamma.sum(axis=0), self.mean)
        return U12 @ self.root @ self.root.T

    def residuals(self, Gamma: Array, B: Array) -> Array:
        """Gamma - B A* on every row."""
        e, leverage = self.A.times(-B, self.root if self.stable else None)
        e[: len(Gamma)] += Gamma
        if self.stable:
            e[: len(Gamma)] /= 1 - leverage[:, None]
        else:
            e += B @ self.mean
        return e
