"""The one interface through which every analysis reaches the estimators.

A `Model` is what the user asks for. Bound to the complete cases, it becomes an `Equation`, whose
root the estimators find:  sum_i w_i M(L_i; beta) = 0. An equation refuses impossible input and
never warns: `checks.cases` judges it once it is solved.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, Positions
from ..errors import ModelError
from ..intake.formula import Formula
from ..intake.table import Table
from .design import Design, Predictor
from .outcomes import Choice


@dataclass(frozen=True)
class Variables:
    """The raw variables of a model. `factors` are those whose numbers are really levels."""

    outcomes: Sequence[str]
    covariates: Sequence[str]
    factors: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.outcomes, *self.covariates]))


class Sample(NamedTuple):
    """The values of an outcome from which some of the coefficients are estimated."""

    label: str
    values: Array
    coefficients: int = 1


class Equation(ABC):
    """An estimating equation on the complete cases. `w` is their weights.

    Attributes
    ----------
    names
        The reported coefficients.
    report
        A matrix from beta to the reported coefficients, or None if they are the same. It lets
        an equation work on a well-conditioned scale, and leave nuisance parameters unreported.
    design
        The terms, if the equation is a regression.
    choices
        For each variable that was turned into 0 and 1, the level that counts as 1.
    facts
        Lines for the summary.
    ratio
        What the exponential of a coefficient is called, if it means anything.
    """

    names: Sequence[str]
    report: Array | None = None
    design: Design | None = None
    choices: Sequence[Choice] = ()
    facts: Sequence[tuple[str, str]] = ()
    ratio: str | None = None
    predictor: Predictor | None = None

    @abstractmethod
    def start(self, w: Array) -> Array:
        """A beta at which the contributions are finite."""

    @abstractmethod
    def contributions(self, beta: Array, w: Array) -> Array:
        """M, with one row per case and not yet weighted; NaN where beta is out of bounds.

        If cases affect one another, as in a risk set, row i is the derivative of the whole
        weighted equation with respect to w_i.
        """

    def jacobian(self, beta: Array, w: Array) -> Array:
        """The derivative of sum_i w_i M_i with respect to beta; numerical unless overridden."""
        size = np.abs(w) @ np.abs(self.contributions(beta, w))
        return np.column_stack([self._derivative(beta, w, j, size) for j in range(len(beta))])

    def _derivative(self, beta: Array, w: Array, j: int, size: Array) -> Array:
        """A central difference whose step moves M by about 1e-5 of itself, whatever the units."""
        step = np.zeros(len(beta))
        step[j] = 1e-5 * (abs(beta[j]) or 1.0)
        for _ in range(12):
            change = self.contributions(beta + step, w) - self.contributions(beta - step, w)
            slope = w @ change / (2 * step[j])
            moved = np.max(np.abs(w) @ np.abs(change) / np.where(size > 0, size, np.inf))
            if 1e-6 < moved < 1e-4 or not size.any():
                break
            step[j] *= np.clip(1e-5 / max(moved, 1e-300), 1e-3, 1e3) if np.isfinite(moved) else 1e-3
        return slope

    def signed_jacobian(self, beta: Array, w: Array, c: Array) -> Array:
        """The derivative of c @ contributions(beta, w), where some of c may be negative."""
        return self.jacobian(beta, c)

    def reported(self, values: Array) -> Array:
        """A vector or the rows of a matrix, from the scale of beta to that of the result."""
        return values if self.report is None else self.report @ values

    def samples(self) -> Iterable[Sample]:
        """The outcomes that must vary enough for the intervals to be trusted."""
        return ()

    def enlarged(self, terms: str | None) -> Equation:
        """The paper's U*: more equations than unknowns, in the same beta. None means quadratic."""
        if terms is not None:
            raise ModelError("model_basis needs a regression formula as the model.")
        return self

    def hint(self, step: Array) -> str:
        """Why there may be no root, given the direction in which the solver was heading."""
        return "Check that the equation identifies every parameter, or start elsewhere."


class Model(ABC):
    """An analysis that can be fitted by any of the estimators.

    Make one with the functions of `nm.equations`.
    """

    title: str
    formulas: Sequence[Formula] = ()

    def for_data(self, frame: pd.DataFrame) -> Model:
        """The model to fit to `frame`, for one that must see the data to choose its variables."""
        return self

    @abstractmethod
    def variables(self, columns: Collection[str]) -> Variables:
        """The raw variables, given the names of the data's columns."""

    @abstractmethod
    def bind(self, table: Table, rows: Positions) -> Equation:
        """The equation on `rows` of `table`, which observe every variable."""

    def __repr__(self) -> str:
        return f"<{self.title}>"


def column_names(argument: str, value: str | Sequence[str], least: int = 1) -> list[str]:
    """One name or several, as a list without repeats."""
    names = list(value) if pd.api.types.is_list_like(value) else [value]
    data = isinstance(value, pd.Series | pd.DataFrame)
    if data or len(names) < least or not all(isinstance(name, str) for name in names):
        raise ModelError(f"{argument} must be the name of a column, or a list of names.")
    return list(dict.fromkeys(map(str, names)))
