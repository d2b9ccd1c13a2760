"""Sums over those who are at risk together, for all times and all strata at once."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from ..arrays import Array, Positions

# Times closer than this, relative to their mean, differ only by rounding (as in R's coxph).
ROUNDING = float(np.sqrt(np.finfo(float).eps))


class RiskSets:
    """The distinct times t_j of each stratum in order, one stratum after another.

    Case i is at risk at t_j if enter[i] < j <= leave[i]. The times include those of entry, so
    nobody is at risk at the `first` of a stratum. Without `entry`, all enter just before time 0.
    """

    def __init__(self, entry: Array | None, time: Array, stratum: Positions) -> None:
        n = len(time)
        values, rank = _distinct(time if entry is None else np.r_[entry, time])
        if entry is None:
            values, rank = np.r_[0.0, values], np.r_[np.zeros(n, dtype=int), rank + 1]
        cells, j = np.unique(np.tile(stratum, 2) * len(values) + rank, return_inverse=True)
        self.times, self.stratum = values[cells % len(values)], cells // len(values)
        self.first = np.flatnonzero(np.diff(self.stratum, prepend=-1))
        self.enter, self.leave = np.minimum(j[:n], j[n:]), j[n:]
        # A column for each case, with -1 at the time when it enters and 1 when it leaves.
        ends = np.column_stack([self.enter, self.leave]).ravel()
        self.change = csc_array((np.tile([-1.0, 1.0], n), ends, 2 * np.arange(n + 1)))
        self.span = self.change.T

    def at_risk(self, values: Array) -> Array:
        """For each t_j, the sum of `values` over the cases at risk then."""
        total = np.cumsum((self.change @ values)[::-1], axis=0)[::-1]
        # All who leave a stratum have entered it, so only rounding error spills into the next.
        total[: self.first[-1]] -= total[self.first[self.stratum[: self.first[-1]] + 1]]
        return total

    def accrued(self, increments: Array) -> Array:
        """For each case, the sum of `increments` over the t_j at which it is at risk."""
        # Each stratum starts from 0, so that a large one cannot swamp the digits of the next.
        increments = increments.copy()
        increments[self.first[1:]] -= np.add.reduceat(increments, self.first, axis=0)[:-1]
        return self.span @ np.cumsum(increments, axis=0)


def _distinct(times: Array) -> tuple[Array, Positions]:
    """The times that differ by more than rounding, and the position of each case among them."""
    values, rank = np.unique(times, return_inverse=True)
    new = np.diff(values, prepend=-np.inf) > ROUNDING * np.abs(values).mean()
    return values[new], np.cumsum(new)[rank] - 1
