"""The doubly robust estimator as users call it. Its mathematics is in dr.py."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Seed
from ..checks import cases
from ..checks import imputation as checks
from ..checks import mechanism as mechanism_checks
from ..checks.weighting import nothing_observed
from ..equations.base import Model
from ..equations.solve import solve
from ..errors import Caution, announce, check_count
from ..imputation.chains import Chains
from ..imputation.duplicates import without_duplicates
from ..imputation.shift import read_shifts
from ..mechanisms.pooling import PoolSpec
from ..mechanisms.terms import TermSpec
from ..report.imputed import CorrectedResult, completed, imputation_facts
from ..report.mechanism import Mechanism, facts, unwrap
from ..report.result import Estimate
from . import planning
from .dr import Correction, capped_weights
from .problem import as_model, fit_mechanism, fitted_to, read_inputs, refuse_if_fitted
from .stacked import accumulate

MOST_DRAWS, AIM = 1000, 0.195  # the Monte Carlo error, in standard errors


def dr(
    model: str | Model,
    data: Any,
    *,
    family: str = "gaussian",
    link: str | None = None,
    mechanism: str | Mechanism = "umle",
    auxiliary: str | Sequence[str] = (),
    pool: PoolSpec | None = None,
    terms: TermSpec = None,
    imputer_terms: str | None = None,
    m: int | None = None,
    shift: Mapping[str, float] | None = None,
    sampling_weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    rng: Seed = None,
) -> CorrectedResult:
    r"""Fit a model by imputation, and correct its bias with the weighted complete cases.

    $$\sum_i \bigl\{ \operatorname{E}(M + DM \mid \text{what row } i \text{ observes})
    + w_i \, D^2 M(L_i) \bigr\} = 0$$

    Each complete case is given a pattern drawn from the mechanism, has those values hidden, and is
    imputed like a real incomplete row. $DM$ is the mean error that this makes in the estimating
    function $M$, times the chance of being incomplete, and $w = 1(R = 1) / \pi_1$.

    The estimate is consistent if the mechanism's model is right, whatever the imputer. If only the
    imputer is right, most of the bias of wrong weights is removed but not all: it is nearly doubly
    robust. It is about as precise as `mice`, and is the usual choice with more than a few
    incomplete variables. It is not in Sun and Tchetgen Tchetgen's paper: see chapter 11.

    Parameters
    ----------
    model, data, family, link, mechanism, pool, terms, sampling_weights, cluster, strata
        As for `ipw`. A weight is capped at the mean weight times the fourth root of the number of
        complete cases.
    auxiliary : list of str
        Further columns that help to explain the missingness or to predict the missing values.
    imputer_terms : str, optional
        Further products for the imputation models: "interactions" for all pairs, or a formula such
        as "a:b + a*c*d". The models are like those of `mice`, estimated once. They always have the
        products that the analysis implies and, given 30 rows per predictor, those of the outcome
        with itself and with each variable that is never missing.
    m : int, optional
        The number of draws. By default there are enough to bring each Monte Carlo error under a
        fifth of the standard error.
    shift : dict, optional
        Fit under MNAR. `{"x": 0.5}` supposes that x, where it is missing, is 0.5 higher than MAR
        implies, and `{"log(x)": 0.1}` that its logarithm is 0.1 higher. For a variable with two
        values, the shift is in the log odds of the later one. See `sensitivity`.
    rng : int or Generator, optional
        The same seed gives the same result.

    Returns
    -------
    Result
        With `mcse`, each estimate's Monte Carlo error. Its `weights` are the capped ones.

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.dr("sbp ~ age + sex + body_fat + income", nm.datasets.nhanes(), rng=1)
    >>> round(float(fit.params["age"]), 1), bool((fit.mcse < fit.bse / 5).all())
    (0.5, True)
    """
    if m is not None:
        check_count("m", m, 2)
    refuse_if_fitted(mechanism, pool=pool, terms=terms)
    model, design = as_model(model, family, link), (sampling_weights, cluster, strata)
    model, variables, table, sampling = read_inputs(model, data, auxiliary, *design)
    generator = np.random.default_rng(rng)
    repeats: dict[str, list[str]] = {}
    if isinstance(mechanism, Mechanism):
        fitted, doubts = fitted_to(table, mechanism), list(map(Caution, unwrap(mechanism)[1]))
        table = replace(table, columns=fitted.layout.table.columns | table.columns)
    else:
        table, repeats = without_duplicates(table, keep=variables.names)
    L = sampling.added_to(table)
    products = planning.imputer_products(model, variables, table, imputer_terms)
    plan = planning.plan(model, variables, L, plausible=False, products=products)
    shifts = read_shifts(shift, plan, variables.names)
    if not isinstance(mechanism, Mechanism):
        doubts = checks.support(L)
        fitted = fit_mechanism(mechanism, L, "auto" if pool is None else pool, terms, generator)
        doubts += mechanism_checks.judge(fitted)
        mechanism = Mechanism(fitted, tuple(doubt.message for doubt in doubts))

    rows, (capped, count) = np.arange(len(L)), capped_weights(fitted.weights)
    w, s = fitted.layout.unsort(capped), sampling.weights(rows)
    chains = Chains(plan, L.arrays(), 1, generator)
    correction = Correction(L, fitted, chains.imputer(), shifts, w)
    # One completed data set shows the faults of the analysis, and is what the checks look at.
    equation = model.bind(completed(L, chains.imputed[0]), rows)
    cautions = cases.judge(equation, s, solve(equation, s))
    names, ratio, predictor = tuple(equation.names), equation.ratio, equation.predictor
    lines = [*equation.facts, *facts(fitted)]
    del chains, equation  # with a million rows, memory matters

    width = max(len(plan.labels), len(names))
    for mean in accumulate(model, correction, s, width, m or MOST_DRAWS, generator):
        covariance, df, of_design = sampling.covariance(mean.influence, np.eye(len(names)), rows)
        se = np.maximum(np.sqrt(np.diag(covariance)), 1e-300)
        if (worst := (mean.monte_carlo / se).max()) < AIM and m is None:
            break

    cautions += [
        *of_design,
        *doubts,
        *nothing_observed(fitted.layout),
        *checks.duplicates(repeats),
        *checks.seldom_observed(L, variables.names, len(names)),
        *checks.draws(names, mean.monte_carlo / se, mean.unsolved),
        *checks.both_models(fitted, names, mean.weighted / se, capped),
    ]
    lines += [
        (
            "Capped",
            f"{count:,} weight{'s' * (count != 1)}{f', to {capped.max():.2f}' * (count > 0)}",
        ),
        *imputation_facts(plan, shifts),
        ("Draws", f"{mean.m}; Monte Carlo errors are at most {worst:.2f} of the standard errors"),
        *sampling.facts(),
        ("Variance", "sandwich, which allows for fitting the imputer and for Monte Carlo error"),
    ]
    estimate = Estimate(
        names,
        mean.beta,
        covariance,
        df,
        facts=tuple(lines),
        notes=(*L.notes, *announce(cautions)),
        ratio=ratio,
        predictor=predictor,
        index=L.index,
        influence=mean.influence.copy,
        weights=w * s,
    )
    return CorrectedResult("DR", model.title, mechanism, len(L), estimate, mean.monte_carlo)
