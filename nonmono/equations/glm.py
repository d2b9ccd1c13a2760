"""Linear, logistic and Poisson regression:  M = x (y - mu) mu' / V(mu),  mu = g^-1(x' beta)."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from ..arrays import Array, Positions, chunks, independent, inverse_root
from ..errors import DataError, ModelError
from ..intake.formula import MAX_TERMS, Formula, split_sides
from ..intake.table import Table
from .base import Equation, Model, Sample, Variables
from .design import Design, Predictor
from .families import Family
from .outcomes import read_outcome


class Regression(Model):
    """`role` is what messages call the left side, and `level` its value that counts as 1."""

    def __init__(
        self,
        formula: str,
        family: str = "gaussian",
        link: str | None = None,
        role: str = "outcome",
        level: Any = None,
    ) -> None:
        self.role, self.level = role, level
        left, right = split_sides(formula)
        self.outcome, self.covariates = Formula(left, intercept=False), Formula(right)
        self.formulas = (self.outcome, self.covariates)
        self.family = Family.named(family, link)
        self.title = f"{' '.join(formula.split())} ({self.family})"

    def variables(self, columns: Collection[str]) -> Variables:
        outcomes, covariates = self.outcome.variables(columns), self.covariates.variables(columns)
        factors = self.outcome.factors() if self.level is None else outcomes
        return Variables(outcomes, covariates, factors + self.covariates.factors())

    def bind(self, table: Table, rows: Positions) -> RegressionEquation:
        return RegressionEquation(self, table, rows)


class RegressionEquation(Equation):
    design: Design

    def __init__(self, model: Regression, table: Table, rows: Positions) -> None:
        self.model, self.table, self.rows, self.family = model, table, rows, model.family
        reason = f"for family={self.family.name!r}" if model.role == "outcome" else "as a number"
        y, self.choices = read_outcome(
            model.outcome, table, self.family.bounds, reason, model.role, model.level
        )
        self.y, self.design = y[rows], Design.of(model.covariates, table, rows)
        self.X = self.h = self.design.X
        self.names, self.report = self.design.names, self.design.report
        self.label = f"{model.role} {model.outcome.terms[0][0].text!r}"
        self._require_error()
        self.facts = [("Event", str(choice)) for choice in self.choices]
        self.ratio = self.family.ratio
        self.predictor = Predictor(self.design.coding, self.family.mean, model.covariates.context)
        # A constant factor changes no root. It makes M a score, as the printed step assumes.
        self.dispersion = float(self.y.var()) if self.family.name == "gaussian" else 1.0

    def _require_error(self) -> None:
        y = self.y
        if y.min() == y.max():
            raise DataError(
                f"The {self.label} is constant among the {len(y):,} complete cases, so there "
                "is nothing to regress."
            )
        if self._fits_exactly():
            raise DataError(
                f"The terms give the {self.label} exactly in every complete case, so there is "
                "no error to estimate. Leave out the term that it was computed from."
            )

    def _fits_exactly(self) -> bool:
        """Whether g(y) is a combination of the columns of X, which are orthogonal."""
        y, link = self.y, self.family.link
        if link != "identity" and (y.min() <= 0 or (link == "logit" and y.max() >= 1)):
            return False
        left = z = self.family.transform(y) - self.design.offset
        for _ in range(2):  # the second pass removes the rounding error of the first
            left = left - self.X @ (left @ self.X / len(y))
        return bool(np.abs(left).max() <= 1e-10 * np.ptp(z) + 1e-14 * np.abs(z).max())

    def samples(self) -> Iterable[Sample]:
        return [Sample(f"the {self.label}", self.y, len(self.names))]

    def eta(self, beta: Array) -> Array:
        return self.X @ beta + self.design.offset

    def start(self, w: Array) -> Array:
        """The coefficients that come closest to giving everybody the mean outcome."""
        level = self.family.eta(w @ self.y / w.sum()) - self.design.offset.max()
        beta = level * self.X.mean(axis=0)
        concave = self.family.name != "gaussian" or self.family.canonical
        if concave:
            return beta
        # With a gaussian log link plain Newton can run uphill, and least squares cannot.
        root_w = np.sqrt(w / self.dispersion)
        return least_squares(
            lambda beta: root_w * (np.exp(self.eta(beta)) - self.y),
            beta,
            lambda beta: self.X * (root_w * np.exp(self.eta(beta)))[:, None],
        ).x

    def contributions(self, beta: Array, w: Array) -> Array:
        return self.h * (self.family.score(self.y, self.eta(beta)) / self.dispersion)[:, None]

    def jacobian(self, beta: Array, w: Array) -> Array:
        eta, total = self.eta(beta), np.zeros((self.h.shape[1], len(beta)))
        for rows in chunks(0, len(eta), 4 * len(total)):
            slope = self.family.slope(self.y[rows], eta[rows]) / self.dispersion
            total += (self.h[rows].T * (w[rows] * slope)) @ self.X[rows]
        return total

    def enlarged(self, terms: str | None) -> Equation:
        """h(X) (y - mu) with more functions h than coefficients: valid if the mean is right."""
        n, q = self.X.shape
        if terms is None:
            if q * (q + 1) // 2 > MAX_TERMS:
                raise ModelError(
                    f"A quadratic U* in {q} coefficients has more than {MAX_TERMS} columns, which "
                    "is the limit. Use the default recipe, or give model_basis= fewer terms."
                )
            left, right = np.triu_indices(q)
            further = self.X[:, left] * self.X[:, right]
        else:
            further = self._further(Formula(terms))
        h = np.hstack([self.X, further])
        h = h[:, independent(h.T @ h)]
        h = h / np.sqrt((h**2).mean(axis=0))
        larger = copy.copy(self)
        larger.h = h @ inverse_root(h.T @ h / n)
        return larger

    def _further(self, formula: Formula) -> Array:
        allowed = self.model.covariates.variables(self.table.columns)
        for name in formula.variables(self.table.columns):
            if name not in allowed:
                raise ModelError(
                    f"model_basis uses {name!r}, which is not a covariate of the model "
                    f"({', '.join(allowed)}). The residual is unrelated only to those."
                )
        further = formula.evaluate(self.table, self.rows)[0]
        return further - further.mean(axis=0) if self.names[0] == "Intercept" else further

    def hint(self, step: Array) -> str:
        if self.family.bounded:
            safer = "poisson" if self.family.link == "log" else "gaussian"
            return (
                f"With this link the fitted means leave their range. family={safer!r} estimates "
                "the same coefficients without that limit, and its robust variance is valid. If "
                "some group has no events, merge it with another."
            )
        return (
            f"The coefficient of {self.design.leading(step)} runs to infinity: it separates the "
            f"{self.model.role} among the complete cases. Merge levels, or leave the term out."
        )
