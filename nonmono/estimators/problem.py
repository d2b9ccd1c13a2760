"""From the user's arguments to an equation and weights, and from a root back to a result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, Positions, Seed
from ..checks import cases, weighting
from ..equations.base import Equation, Model, Variables
from ..equations.glm import Regression
from ..equations.solve import Root, solve
from ..errors import Caution, DataError, ModelError, announce, check_option
from ..intake.sampling import Sampling
from ..intake.table import Table, as_frame, read_table
from ..mechanisms.base import Fitted
from ..mechanisms.cbe import fit_cbe
from ..mechanisms.monotone import fit_monotone
from ..mechanisms.pooling import PoolSpec
from ..mechanisms.terms import TermSpec
from ..mechanisms.umle import fit_umle
from ..report.mechanism import Mechanism, facts, unwrap
from ..report.result import Estimate, Result
from .ipw import Solution
from .mechanism import judged

Inputs = tuple[Model, Variables, Table, Sampling]


def as_model(model: str | Model, family: str, link: str | None) -> Model:
    if isinstance(model, str):
        return Regression(model, family, link)
    if not isinstance(model, Model):
        advice = (
            "Call a function of nm.equations, as in mean('y'), or wrap your own in "
            "nm.equations.custom."
            if callable(model)
            else "The model comes first, and then the data."
        )
        raise ModelError(
            f"model must be a formula or come from nm.equations, not {type(model).__name__}. "
            f"{advice}"
        )
    if family != "gaussian" or link is not None:
        raise ModelError(f"family and link go with a formula. They do not apply to {model!r}.")
    return model


def read_inputs(
    model: Model, data: Any, auxiliary: str | Sequence[str], *design: str | None
) -> Inputs:
    """The model, its variables, L (those and the auxiliary ones), and how the rows were sampled.

    `design` is the arguments sampling_weights, cluster and strata.
    """
    frame = as_frame(data)
    sampling, model = Sampling.read(frame, *design), model.for_data(frame)
    variables = model.variables(frame.columns.tolist())
    listed = pd.api.types.is_list_like(auxiliary)
    extra = [] if auxiliary is None else list(map(str, auxiliary if listed else [auxiliary]))
    for name in extra:
        if name not in frame.columns and len(parts := re.split(r" *[+,] *", name)) > 1:
            raise ModelError(f"auxiliary takes a list of columns, as in {parts!r}, not {name!r}.")
    table = read_table(frame, [*variables.names, *extra], variables.factors)
    return model, variables, table, sampling


@dataclass(frozen=True)
class Problem:
    """An equation on the complete cases, with their weights `w`.

    `order` lists the rows of `table` that have an influence value, complete cases first.
    """

    model: Model
    variables: Variables
    table: Table
    sampling: Sampling
    equation: Equation
    mechanism: Mechanism | None
    order: Positions
    w: Array

    @classmethod
    def unweighted(cls, inputs: Inputs) -> Problem:
        model, _, table, sampling = inputs
        rows = table.complete_cases()
        return cls(*inputs, model.bind(table, rows), None, rows, sampling.weights(rows))

    @classmethod
    def weighted(
        cls, inputs: Inputs, mechanism: str | Mechanism, pool: PoolSpec, terms: TermSpec, rng: Seed
    ) -> Problem:
        model, _, table, sampling = inputs
        if isinstance(mechanism, Mechanism):
            layout = fitted_to(table, mechanism).layout
            equation = model.bind(table, layout.order[: layout.n_complete])
        else:
            # Bind first: a fault in the model is cheaper to find, and clearer to read.
            equation = model.bind(table, table.complete_cases())
            mechanism = judged(fit_mechanism(mechanism, sampling.added_to(table), pool, terms, rng))
        fitted, _ = unwrap(mechanism)
        order = fitted.layout.order
        w = fitted.weights * sampling.weights(order[: fitted.layout.n_complete])
        return cls(*inputs, equation, mechanism, order, w)

    @property
    def fitted(self) -> Fitted:
        assert self.mechanism is not None
        return unwrap(self.mechanism)[0]

    @cached_property
    def root(self) -> Root:
        """The solution of sum_i w_i M(L_i; beta) = 0."""
        return solve(self.equation, self.w)

    @cached_property
    def of_cases(self) -> list[Caution]:
        """What there is to say of the equation and its root, whatever the estimator."""
        return cases.judge(self.equation, self.w, self.root)

    def se(self, solution: Solution) -> Array:
        """Standard errors for independent rows, to compare one way of estimating with another."""
        return np.sqrt(np.diag(solution.covariance(self.equation.report)))

    def result(
        self, method: str, solution: Solution, variance: str, cautions: Iterable[Caution] = ()
    ) -> Result:
        """Judge the fit, give its warnings, and label it."""
        equation, n, n_complete = self.equation, len(self.table), len(self.w)
        beta, bread = equation.reported(solution.beta), equation.reported(solution.bread)
        covariance, df, design = self.sampling.covariance(solution.e, bread, self.order)
        cautions = [*self.of_cases, *cautions, *design]
        if self.mechanism is None:
            rows = [("Rows", f"{n:,}: {n_complete:,} complete, and only those are used")]
            mechanism_notes: tuple[str, ...] = ()
        else:
            fitted, mechanism_notes = unwrap(self.mechanism)
            rows = facts(fitted)
            cautions += weighting.nothing_observed(fitted.layout)
        notes = (*self.table.notes, *announce(cautions), *mechanism_notes)
        weights = np.zeros(n)
        weights[self.order[:n_complete]] = self.w
        estimate = Estimate(
            tuple(equation.names),
            beta,
            covariance,
            df,
            facts=(*equation.facts, *rows, *self.sampling.facts(), ("Variance", variance)),
            notes=tuple(dict.fromkeys(notes)),
            ratio=equation.ratio,
            predictor=equation.predictor,
            index=self.table.index,
            influence=partial(_influence, solution.e, bread, self.order, n),
            weights=weights,
        )
        return Result(method, self.model.title, self.mechanism, len(self.order), estimate)


def _influence(residuals: Array, bread: Array, order: Positions, n: int) -> Array:
    influence = np.zeros((n, len(bread)))
    influence[order[: len(residuals)]] = residuals @ bread.T
    return influence


def refuse_if_fitted(mechanism: str | Mechanism, **options: object) -> None:
    """Options of the mechanism come too late once it is fitted, and must not be ignored."""
    given = [name for name, value in options.items() if value is not None]
    if isinstance(mechanism, Mechanism) and given:
        raise ModelError(
            f"{given[0]}= has no effect on a mechanism that is already fitted. Give it to "
            "nm.umle, nm.cbe or nm.monotone."
        )


def fit_mechanism(kind: str, table: Table, pool: PoolSpec, terms: TermSpec, rng: Seed) -> Fitted:
    check_option("mechanism, unless it is fitted,", kind, ("umle", "cbe", "monotone"))
    if kind == "cbe":
        return fit_cbe(table, pool, terms, rng)
    return (fit_umle if kind == "umle" else fit_monotone)(table, pool, terms)


def fitted_to(table: Table, mechanism: Mechanism) -> Fitted:
    """The user's own mechanism, once it is clear that it belongs to these data."""
    fitted, _ = unwrap(mechanism)
    theirs = fitted.layout.table
    if len(theirs) != len(table):
        raise DataError(
            f"The mechanism was fitted to {len(theirs):,} rows, and the data have {len(table):,}. "
            "Fit it to these rows."
        )
    if absent := [name for name in table.columns if name not in theirs.columns]:
        raise ModelError(
            f"The mechanism does not cover {', '.join(map(repr, absent))}: it was fitted to "
            f"{', '.join(theirs.columns)}. Fit it to every variable of the model, and to the "
            "auxiliary ones."
        )
    for name, column in table.columns.items():
        if not column.equals(theirs.columns[name]):
            raise DataError(
                f"Column {name!r} differs from the one that the mechanism was fitted to: the rows "
                "were reordered, or their values changed. Fit the mechanism to these data."
            )
    return fitted
