"""Cox regression: the weighted partial likelihood's score, shared out among the cases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, Positions, totals
from ..errors import check_option
from ..intake.table import Table
from .base import Model
from .hazards import NO_INFORMATION, HazardEquation, HazardModel


def cox(
    time: str,
    event: str,
    covariates: str,
    *,
    ties: str = "efron",
    strata: str | Sequence[str] = (),
    entry: str | None = None,
    event_value: Any = None,
) -> Model:
    r"""Cox's proportional hazards, for a right-censored time.

    $$\lambda(t \mid x) = \lambda_0(t) \exp(x' \beta)$$

    $$M_i = \int \{x_i - \bar x(t)\} \{dN_i(t) - Y_i(t) \exp(x_i' \beta) \, d\Lambda_0(t)\}$$

    $N_i$ counts the event, $Y_i$ is 1 while at risk, and $\bar x(t)$ is the mean of $x$ over those
    at risk, weighted by $w \exp(x' \beta)$. $M_i$ is the score residual, so the variance is the
    robust one of Lin and Wei (1989), which Binder (1992) extended to weights. Coefficients are log
    hazard ratios.

    Parameters
    ----------
    time : str
        The column with the time at which follow-up ends. Times that differ only by rounding error
        are tied.
    event : str
        The column that is 1 or True for an event, and 0 or False for a censored time. Censoring is
        not missingness: a censored row needs its 0 and its time.
    covariates : str
        The right side of a formula, such as "age + C(stage)", in variables fixed at entry.
    ties : "efron" or "breslow"
        How events at one time share a risk set. Breslow's way pulls coefficients towards 0 when
        ties are many.
    strata : str or list of str, optional
        Columns whose combinations of levels each have a baseline hazard of their own. They may be
        as many as matched pairs, and the variance then takes each as a cluster. But to weight or
        impute people within strata so small is biased, and is refused: use `complete_case`, or
        leave out `strata` and give the estimator `cluster=`. A column with over 100 levels, or with
        at most 10 rows per level, is left out of the mechanism and the imputation models.
    entry : str, optional
        For delayed entry, the column with the time after which a person is at risk, on the scale
        of `time`: age at enrolment, say, if `time` is age at exit. By default it is 0.
    event_value : optional
        The value of `event` that marks an event, such as "died", or 0 in a column that flags
        censoring. Every other value is a censored time. By default it is 1, True or the later of
        two labels, and unless those are plain (no and yes) a warning says which was taken.

    Returns
    -------
    Model
        For any estimator. The times and the event are variables of the mechanism like any other,
        and may be missing too.

    Examples
    --------
    >>> import nonmono as nm
    >>> model = nm.equations.cox("months", "death", "age + sex + income + cholesterol")
    >>> fit = nm.aipw(model, nm.datasets.nhefs())
    >>> round(float(fit.tidy(exponentiate=True).loc["age", "estimate"]), 2)
    1.09
    """
    check_option("ties", ties, ("efron", "breslow"))
    model = Cox(time, event, covariates, strata, entry, event_value, f"Cox, {ties.title()}'s ties")
    model.efron = ties == "efron"
    return model


class Cox(HazardModel):
    efron: bool

    def bind(self, table: Table, rows: Positions) -> CoxEquation:
        return CoxEquation(self, table, rows)


class CoxEquation(HazardEquation):
    """The score is the weighted sum of x over the events, less sum_k v_k xbar_k.

    Efron takes d tied events one after another, in d terms k. Before each, a further 1 / d of
    every one of them has `left` the risk set, and each carries 1 / d of their total weight.
    Breslow lets none leave, so one term will do. Copies of one person count once in d.
    """

    ratio = "hazard ratio"

    def __init__(self, model: Cox, table: Table, rows: Positions) -> None:
        super().__init__(model, table, rows)
        self.events = np.flatnonzero(self.event)
        # The times with events, which of them each event has, and which of them each term has.
        self.j, self.tie = np.unique(self.sets.leave[self.events], return_inverse=True)
        people = self.person.max() + 1
        distinct = np.unique(self.tie * people + self.person[self.events]) // people
        self.k = distinct if model.efron else np.arange(len(self.j))
        self.first = np.flatnonzero(np.diff(self.k, prepend=-1))
        self.d = np.bincount(self.k)[self.k, None]
        self.left = (np.arange(len(self.k)) - self.first[self.k])[:, None] / self.d
        w = np.ones(len(rows))
        self.require_variation(self._information(self.start(w), w) / len(self.events))

    def _over_events(self, values: Array) -> Array:
        """For each term, the sum of `values` over the cases with an event at its time."""
        return totals(values[self.events], self.tie, len(self.j))[self.k]

    def _over_terms(self, values: Array) -> Array:
        """For each time with events, the sum of `values` over its terms."""
        return np.add.reduceat(values, self.first, axis=0)

    def _exposed(self, values: Array) -> Array:
        """For each case, the sum of `values` over the terms, as far as it is at risk in each."""
        increments = np.zeros((len(self.sets.times), values.shape[1]))
        increments[self.j] = self._over_terms(values)
        total = self.sets.accrued(increments)
        total[self.events] -= self._over_terms(self.left * values)[self.tie]
        return total

    def _terms(self, beta: Array, w: Array) -> tuple[Array, Array, Array, Array]:
        """Each case's relative risk; each term's weight v, baseline hazard and xbar."""
        eta = self.X @ beta + self.design.offset
        risk = np.exp(eta - eta.max())[:, None]
        moments = w[:, None] * np.hstack([risk, risk * self.X])
        S = self.sets.at_risk(moments)[self.j[self.k]] - self.left * self._over_events(moments)
        v = self._over_events(w[:, None]) / self.d
        return risk, v, v / S[:, :1], S[:, 1:] / S[:, :1]

    def residuals(self, beta: Array, w: Array) -> Array:
        risk, _, hazard, xbar = self._terms(beta, w)
        M = risk * (self._exposed(hazard * xbar) - self._exposed(hazard) * self.X)
        M[self.events] += self.X[self.events] - self._over_terms(xbar / self.d)[self.tie]
        return M

    def _information(self, beta: Array, w: Array) -> Array:
        """sum_k v_k Var_k(x), with the second moments gathered by case, not by risk set."""
        X, (risk, v, hazard, xbar) = self.X, self._terms(beta, w)
        return X.T @ (w[:, None] * risk * self._exposed(hazard) * X) - xbar.T @ (v * xbar)

    def jacobian(self, beta: Array, w: Array) -> Array:
        information = self._information(beta, w)
        # On the way to an infinite coefficient the score rounds to 0, and would pass for a root.
        if not np.isfinite(information).all() or (
            np.linalg.eigvalsh(information)[0] < NO_INFORMATION * (w @ self.event)
        ):
            return np.zeros_like(information)
        return -information

    def hint(self, step: Array) -> str:
        return (
            f"The coefficient of {self.design.leading(step)} runs to infinity (a monotone "
            "likelihood): among the complete cases a level has no events, the term puts the "
            "events in perfect order, or an outlying value swamps the rest. Merge levels, "
            "transform the term, or leave it out."
        )
