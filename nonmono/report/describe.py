"""The table that reporting guidelines ask for: who is complete, and who is not."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Array
from ..intake.table import Column
from .mechanism import Mechanism, unwrap
from .result import Result, mechanism_of


def describe(fit: Result | Mechanism) -> pd.DataFrame:
    """Describe each variable in the complete cases, the incomplete rows and the weighted cases.

    The weighted complete cases stand for all rows. They should lie between the other two columns
    for a variable that is always observed, but need not for one with missing values.

    Parameters
    ----------
    fit : Result or Mechanism
        A fit that has weights, or a mechanism. Its auxiliary variables are described too.

    Returns
    -------
    DataFrame
        Indexed by variable and statistic: the mean and standard deviation of a number, the
        percentage in each level of a factor, and the percentage of ones of a 0/1 variable. The
        first row counts the rows of the data.

        - ``missing``: the variable's number of missing values.
        - ``complete``: among the complete cases.
        - ``incomplete``: among the incomplete rows that observe the variable; NaN if none does.
        - ``weighted``: among the complete cases, with `fit.weights`. Its count is their sum.

    Notes
    -----
    Sampling weights enter the last column only. To see the weights for missingness alone, call
    ``nm.describe(fit.mechanism)``.

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.ipw("weight ~ gained + smoker", nm.datasets.births())
    >>> nm.describe(fit).loc["smoker"].round(1).to_dict("records")
    [{'missing': 19, 'complete': 11.9, 'incomplete': 5.0, 'weighted': 11.6}]
    """
    mechanism = mechanism_of(fit, "describe")
    complete, weights = mechanism.weights.to_numpy() > 0, fit.weights.to_numpy()
    groups = {"complete": 1.0 * complete, "incomplete": 1.0 * ~complete, "weighted": weights}
    rows = {("rows", "count"): [0, *(w.sum() for w in groups.values())]}
    for name, column in unwrap(mechanism)[0].layout.table.columns.items():
        found = [_statistics(column, w) for w in groups.values()]
        for statistic in found[0]:
            rows[name, statistic] = [column.missing.sum(), *(each[statistic] for each in found)]
    variable, variables = pd.factorize(pd.Index([name for name, _ in rows]))
    statistic, statistics = pd.factorize(pd.Index([label for _, label in rows]))
    index = pd.MultiIndex(
        [variables, statistics], [variable, statistic], names=["variable", "statistic"]
    )
    return pd.DataFrame(list(rows.values()), index, ["missing", *groups])


def _statistics(column: Column, weights: Array) -> dict[str, float]:
    """Weighted statistics of the observed values. With equal weights they are the usual ones."""
    used = ~column.missing & (weights > 0)
    x, w, n = column.values[used], weights[used], used.sum()

    def mean(values: Array) -> float:
        return w @ values / w.sum() if n else np.nan

    if column.levels is not None:
        return {f"{level} (%)": mean(100.0 * (x == k)) for k, level in enumerate(column.levels)}
    if np.isin(column.values[~column.missing], [0, 1]).all():
        return {f"{'True' if column.boolean else 1} (%)": mean(100 * x)}
    variance = mean((x - mean(x)) ** 2) * n / (n - 1) if n > 1 else np.nan
    return {"mean": mean(x), "sd": np.sqrt(variance)}
