"""What every estimator returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..equations.base import Predictor
from ..errors import DataError, ModelError
from .mechanism import Mechanism
from .summary import Summary, apart, number, p_value
from .wald import Contrasts, contrast_matrix, joint_test, wald_table


@dataclass(frozen=True, eq=False)
class Estimate:
    """The arrays behind a `Result`, and the lines of its summary."""

    names: tuple[str, ...]
    params: Array
    covariance: Array
    df: float | Array
    facts: tuple[tuple[str, str], ...]
    notes: tuple[str, ...]
    ratio: str | None
    predictor: Predictor | None
    index: pd.Index | None = None
    influence: Callable[[], Array] | None = None
    weights: Array | None = None

    def __post_init__(self) -> None:
        if not (np.isfinite(self.params).all() and np.isfinite(self.covariance).all()):
            raise DataError("The estimate or its variance is not finite. Rescale extreme values.")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Estimates and their covariance, under statsmodels' names. Immutable, and it pickles.

    Attributes
    ----------
    method : str
        The estimator, such as "AIPW".
    model : str
        What was fitted.
    mechanism : Mechanism or None
        The fitted missingness mechanism, if the estimator has one.
    nobs : int
        The number of rows used.
    """

    method: str
    model: str
    mechanism: Mechanism | None
    nobs: int
    _fit: Estimate

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return pd.Series(self._fit.params, self._fit.names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of the estimates."""
        return pd.Series(np.sqrt(np.diag(self._fit.covariance)), self._fit.names)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values."""
        return self.tidy()["p_value"].rename(None).rename_axis(None)

    @property
    def weights(self) -> pd.Series:
        """Each row's weight on the data's index: 1 / pi_1 times any sampling weight, or 0.

        Another tool that is given these reproduces the IPW estimate, not the AIPW one. Only its
        robust standard error is then valid, and that is conservative. See also
        `nm.stabilised_weights`.
        """
        if self._fit.weights is None:
            raise ModelError(f"{self.method} has no weights.")
        return pd.Series(self._fit.weights, copy(self._fit.index), name="weight", copy=True)

    @property
    def influence(self) -> pd.DataFrame:
        """Each row's share of the estimation error: the influence function divided by n.

        Without clusters, `influence.T @ influence` is the covariance.
        """
        if self._fit.influence is None:
            raise ModelError(f"{self.method} has no influence values.")
        return pd.DataFrame(self._fit.influence(), copy(self._fit.index), self._fit.names)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return pd.DataFrame(self._fit.covariance, self._fit.names, self._fit.names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald limits at level 1 - alpha, in columns 0 and 1."""
        limits = self.tidy(alpha=alpha)[["conf_low", "conf_high"]]
        return limits.set_axis([0, 1], axis=1).rename_axis(None)

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """One row per term: estimate, std_error, statistic, p_value, conf_low and conf_high.

        `exponentiate` turns the estimate and limits into ratios. The standard error stays on the
        log scale.
        """
        table = wald_table(self._fit.params, self.bse.to_numpy(), self._fit.df, alpha, exponentiate)
        return table.set_axis(pd.Index(self._fit.names, name="term"))

    def contrast(
        self, weights: Contrasts, exponentiate: bool = False, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Linear combinations of the coefficients, laid out as by `tidy`.

        Parameters
        ----------
        weights : dict, str, list of these, or matrix
            `{"age": 10}`, `"a - b"`, `["a + b", "2 * a"]`, or one row of numbers per contrast.
        """
        labels, L, null = contrast_matrix(weights, self._fit.names)
        se = np.sqrt(((L @ self._fit.covariance) * L).sum(axis=1))
        table = wald_table(L @ self._fit.params - null, se, self._least_df(L), alpha, exponentiate)
        return table.set_axis(pd.Index(labels, name="contrast"))

    def wald_test(self, hypotheses: Contrasts) -> pd.Series:
        """Test jointly that some contrasts are zero. Gives the statistic, df and p_value.

        Parameters
        ----------
        hypotheses : as for `contrast`
            Also an equation such as `"a = b"`, or the name of a factor, spline or interaction
            for all its coefficients: "g" will do for C(g), and "x" for bs(x, df=4).
        """
        _, L, null = contrast_matrix(hypotheses, self._fit.names)
        df = float(self._least_df(L).min())
        return joint_test(L @ self._fit.params - null, L @ self._fit.covariance @ L.T, df)

    def predict(self, data: Any, alpha: float = 0.05) -> pd.DataFrame:
        """The fitted mean for each row of `data`, with limits made on the link scale.

        The columns are estimate, conf_low and conf_high. The limits are for the mean, not for
        one new outcome.
        """
        if self._fit.predictor is None:
            raise ModelError(f"Predictions need a regression formula, not {self.model}.")
        X, offset, index = self._fit.predictor.design(data)
        se = np.sqrt(np.abs(((X @ self._fit.covariance) * X).sum(axis=1)))
        table = wald_table(X @ self._fit.params + offset, se, self._least_df(X), alpha, False)
        columns = ["estimate", "conf_low", "conf_high"]
        return pd.DataFrame(
            self._fit.predictor.inverse_link(table[columns].to_numpy()), index, columns
        )

    def summary(self, exponentiate: bool = False, alpha: float = 0.05) -> Summary:
        """The estimates, how they were made, and anything that calls for care."""
        tidy = self.tidy(exponentiate, alpha)
        estimate = (self._fit.ratio or "exp(estimate)") if exponentiate else "estimate"
        shown = tidy[["estimate", "conf_low", "conf_high"]].apply(
            apart, axis=1, result_type="expand"
        )
        columns: Mapping[str, Sequence[str]] = {
            estimate: shown[0],
            "s.e. of log" if exponentiate else "std. error": tidy["std_error"].map(number),
            f"{50 * alpha:g}%": shown[1],
            f"{100 - 50 * alpha:g}%": shown[2],
            "p": tidy["p_value"].map(p_value),
            **self._further_columns(),
        }
        facts, notes = self._fit.facts, list(self._fit.notes)
        return Summary(f"{self.method}: {self.model}", facts, pd.DataFrame(columns), notes)

    def _further_columns(self) -> dict[str, list[str]]:
        return {}

    def _least_df(self, L: Array) -> Array:
        """Each combination takes the fewest degrees of freedom among the terms that it uses."""
        return np.where(L != 0, self._fit.df, np.inf).min(axis=1)

    def __repr__(self) -> str:
        return f"<{self.method}: {self.model}; see .summary()>"


def mechanism_of(fit: object, function: str) -> Mechanism:
    """The mechanism of a result, or the mechanism itself, for a `function` that needs one."""
    mechanism = fit.mechanism if isinstance(fit, Result) else fit
    if not isinstance(mechanism, Mechanism):
        raise ModelError(
            f"{function} needs weights: give it the result of dr, ipw or aipw, or a mechanism "
            "such as nm.umle(data)."
        )
    return mechanism


def estimate_of(result: Result) -> Estimate:
    """The arrays behind a user's result. Users are not promised them."""
    return result._fit  # noqa: SLF001
