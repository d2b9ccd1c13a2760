"""Tests of the mechanism's model: if it is right, every column of A* has mean zero.

They test the form of the model, given MAR. Nothing can test MAR itself.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.special

from ..arrays import Mask, Positions, inverse_root
from .base import Fitted
from .basis import Basis, Tier, quadratic_basis
from .layout import Layout
from .pooling import ROWS_PER_COEFFICIENT
from .scores import Scores

OMITTED: dict[str, list[Tier]] = {
    "squares": [lambda a, b: a == b],
    "interactions": [lambda a, b: a != b],
    "quadratic": [lambda a, b: a == b, lambda a, b: True],
}
LEAST_ROWS = 20
# A linear predictor with a standard error above 100 is not determined by the data.
UNDETERMINED = 100.0**2


@dataclass(frozen=True)
class ScoreTest:
    statistic: float
    df: int

    @property
    def p_value(self) -> float:
        """NaN when there was nothing to test."""
        return float(scipy.special.chdtrc(self.df, self.statistic)) if self.df else np.nan

    def __str__(self) -> str:
        p = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
        return f"chi-squared {self.statistic:.1f} on {self.df} df, {p}"


def score_test(mechanism: Fitted, omitted: str = "quadratic") -> ScoreTest:
    """Test the `omitted` terms, in the patterns that have 5 rows a column for them.

    The part of the statistic that the mechanism's own scores explain is taken off, so the test
    holds at any consistent estimate of gamma, the CBE included.
    """
    basis = quadratic_basis(mechanism.layout, OMITTED[omitted], ROWS_PER_COEFFICIENT)
    return _test(mechanism, basis)


def spline_test(mechanism: Fitted) -> ScoreTest:
    """Test for curves that a square cannot follow, which `score_test` does not look for."""
    layout, further = mechanism.layout, []
    terms = layout.terms.extend("splines", layout.table, layout.order)
    for g, group in enumerate(layout.groups):
        columns = terms.observed_by(group.variables)
        new = columns[columns >= len(layout.terms.names)]
        if group.count >= ROWS_PER_COEFFICIENT * (len(layout.columns[g]) + len(new)):
            further += [(g, j, 0) for j in new]
    return _test(mechanism, Basis.of(layout, further, terms.values))


def _test(mechanism: Fitted, basis: Basis) -> ScoreTest:
    k = len(mechanism.gamma)
    if len(basis.group) == k:
        return ScoreTest(0.0, 0)
    sums, observed, expected = Scores(mechanism, basis).moments
    # Either estimate alone rejects too often under heavy tails: one when a pattern happens to
    # lack the outliers, the other when the complete cases do.
    gram = (observed + expected) / 2
    full, own = sums @ inverse_root(gram), sums[:k] @ inverse_root(gram[:k, :k])
    return ScoreTest(max(float(full @ full - own @ own), 0.0), max(len(full) - len(own), 0))


def pooling_test(mechanism: Fitted) -> ScoreTest:
    """Test the variables that pooled rows observe, but that their shared model had to leave out.

    Given the model's own terms, each should have the same mean in those rows as in the complete
    cases weighted to resemble them.
    """
    layout, statistic, df = mechanism.layout, 0.0, 0
    complete = layout.block(0)
    for g in range(len(layout.groups)):
        left_out, seen = unmodelled(layout, g)
        if not len(left_out):
            continue
        own, used, v = layout.block(g + 1), layout.columns[g], mechanism.stands_for(g)
        X, T, count = complete[:, left_out], complete[:, used], seen.sum(axis=0)
        # The mean of a rare indicator in a few rows is far from normal.
        skewness = np.abs((X * X * X).mean(axis=0))
        enough = count >= np.maximum(LEAST_ROWS, 5 * skewness**2)
        X, left_out, seen = X[:, enough], left_out[enough], seen[:, enough] / count[enough]
        root = inverse_root((T.T * v) @ T)
        fit = root @ root.T @ (T.T * v)
        slopes = fit @ X
        residuals = X - T @ slopes
        gaps = (seen * (own[:, left_out] - own[:, used] @ slopes)).sum(axis=0)
        from_complete = (seen.T @ own[:, used] @ fit).T * residuals
        from_own = (seen.T @ seen) * ((residuals.T * v) @ residuals / v.sum())
        z = gaps @ inverse_root(from_own + from_complete.T @ from_complete)
        statistic, df = statistic + float(z @ z), df + len(z)
    return ScoreTest(statistic, df)


def unmodelled(layout: Layout, g: int) -> tuple[Positions, Mask]:
    """The main effects that some rows of group g observe and its model lacks; and which rows."""
    group, terms, lacks = layout.groups[g], layout.terms, layout.patterns.lacks
    left_out = [
        j
        for j in range(1, terms.n_main)
        if not terms.needs[j] <= group.variables
        and any(terms.needs[j].isdisjoint(lacks[m]) for m in group.members)
    ]
    rows = layout.order[layout.edges[g + 1] : layout.edges[g + 2]]
    seen = [~np.isnan(layout.table.columns[min(terms.needs[j])].values[rows]) for j in left_out]
    return np.array(left_out, dtype=np.intp), np.array(seen, dtype=bool).reshape(-1, len(rows)).T


def separated(mechanism: Fitted) -> list[int]:
    """The slopes that load on a direction in which the likelihood has gone flat."""
    layout, covariance = mechanism.layout, mechanism.covariance
    found: list[int] = []
    if not mechanism.maximum_likelihood:  # a prior keeps every coefficient finite
        return found
    for g in np.unique(layout.group[np.abs(np.diag(covariance)) > UNDETERMINED / 100]):
        own = np.flatnonzero(layout.group == g)
        Z = layout.block(0)[:, layout.columns[g]]
        # Measured on the linear predictor, so that mere collinearity does not count.
        gram = Z.T @ Z / len(Z)
        values, vectors = scipy.linalg.eigh(gram @ covariance[own][:, own] @ gram, gram)
        loading = np.linalg.norm(vectors[1:, np.abs(values) > UNDETERMINED], axis=1)
        found += own[1:][loading > 0.02 * loading.max(initial=0)].tolist()
    return found
