"""The functions that weight the complete cases. Their mathematics is in ipw.py and aipw.py."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Seed
from ..checks import weighting as checks
from ..equations.base import Model
from ..errors import Caution, check_option
from ..mechanisms.pooling import PoolSpec
from ..mechanisms.scores import Scores
from ..mechanisms.terms import TermSpec
from ..report.mechanism import Mechanism
from ..report.result import Result
from .aipw import newton_step, printed_step, solved
from .basis import given_basis, stable_basis
from .imbalance import visible_bias
from .ipw import Solution, estimated_weights, known_weights, on_scores
from .problem import Problem, as_model, read_inputs, refuse_if_fitted
from .projection import Projection

VARIANCES = {
    "stable": "sandwich, adjusted for the estimated weights by the stable recipe",
    "adjusted": "sandwich, adjusted for the estimated weights",
    "sandwich": "sandwich that treats the weights as known (conservative)",
}
STEPS = {"newton": "", "printed": "; printed step", "solve": "; solved to the root"}


def complete_case(
    model: str | Model,
    data: Any,
    *,
    family: str = "gaussian",
    link: str | None = None,
    sampling_weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
) -> Result:
    r"""Fit a model to the rows that observe all its variables, with a robust (HC0) variance.

    $$\sum_i 1(R_i = 1) M(L_i; \beta) = 0$$

    Parameters
    ----------
    model, data, family, link, sampling_weights, cluster, strata
        As for `ipw`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import nonmono as nm
    >>> nm.complete_case("weight ~ age + gained + smoker", nm.datasets.births()).nobs
    941
    """
    inputs = read_inputs(as_model(model, family, link), data, (), sampling_weights, cluster, strata)
    problem = Problem.unweighted(inputs)
    return problem.result("Complete cases", known_weights(problem.root), "sandwich")


def ipw(
    model: str | Model,
    data: Any,
    *,
    family: str = "gaussian",
    link: str | None = None,
    mechanism: str | Mechanism = "umle",
    auxiliary: str | Sequence[str] = (),
    pool: PoolSpec | None = None,
    terms: TermSpec = None,
    cov: str = "stable",
    sampling_weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    rng: Seed = None,
) -> Result:
    r"""Fit a model to the complete cases, each weighted by its inverse probability of being one.

    $$\sum_i \Gamma_i(\beta) = 0, \qquad \Gamma_i = \frac{1(R_i = 1)}{\pi_1(L_i)} M(L_i; \beta)$$

    The model of the missingness must be right. The fit warns if that model fails a test, if a few
    weights dominate, if the variables that are never missing show a bias in some estimate, or if
    a standard error rests on a few cases. With many incomplete variables, prefer `dr`.

    Parameters
    ----------
    model : str or Model
        A formula such as "y ~ x + C(g) + np.log(z)", or an analysis from `nm.equations`. Put
        backticks round unusual names, and write an offset as `offset(np.log(t))`.
    data : DataFrame
        pandas, Polars or Arrow. L is the model's raw variables and `auxiliary`; the other columns
        are ignored.
    family : "gaussian", "binomial" or "poisson"
        For a formula. Of a two-level outcome, the later level is the event.
    link : "identity", "logit" or "log", optional
        The family's usual link by default. With "binomial", "log" gives risk ratios and
        "identity" risk differences.
    mechanism : "umle", "cbe", "monotone" or Mechanism
        How to fit the missingness, or a mechanism already fitted to these rows.
    auxiliary : list of str
        Further columns that help to explain the missingness. A row must observe these too to be a
        complete case.
    pool, terms
        For the mechanism, as in `umle`. Rare patterns are pooled by default.
    cov : "stable", "adjusted" or "sandwich"
        The first two allow for the weights being estimated, by taking from $\Gamma$ its
        projection on the mechanism's scores. "adjusted" is the paper's, and overfits with rare
        patterns or many `terms`. "stable" fits the projection to the complete cases and uses
        leave-one-out residuals, as `aipw` does. "sandwich" treats the weights as known, and is
        conservative.
    sampling_weights : str, optional
        A column of survey weights. They multiply $1 / \pi_1$, and are also a variable of the
        mechanism when it is fitted here.
    cluster : str, optional
        A column that names each row's cluster, for a cluster-robust variance and t intervals.
    strata : str, optional
        A column that names each row's survey stratum. Clusters are nested in strata, so their
        labels may repeat; without `cluster`, each row is a cluster. The degrees of freedom are the
        clusters less the strata. Rows that you drop beforehand no longer count in the design.
    rng : int or Generator, optional
        The seed for mechanism="cbe".

    Returns
    -------
    Result

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.ipw("weight ~ age + gained + smoker", nm.datasets.births())
    >>> round(float(fit.params["smoker"]), 2)
    -0.49
    """
    check_option("cov", cov, tuple(VARIANCES))
    refuse_if_fitted(mechanism, pool=pool, terms=terms)
    model = as_model(model, family, link)
    inputs = read_inputs(model, data, auxiliary, sampling_weights, cluster, strata)
    pool = "auto" if pool is None else pool
    problem = Problem.weighted(inputs, mechanism, pool, terms, rng)

    root, projection = problem.root, on_scores(problem.fitted, stable=True)
    fit = stable = estimated_weights(root, projection)
    cautions = _judge(problem, stable, projection)
    if cov == "sandwich":
        fit = known_weights(root)
    elif cov == "adjusted":
        fit = estimated_weights(root, on_scores(problem.fitted, stable=False))
        names = problem.equation.names
        cautions += checks.adjusted_variance(names, problem.se(fit), problem.se(stable))
    return problem.result("IPW", fit, VARIANCES[cov], cautions)


def aipw(
    model: str | Model,
    data: Any,
    *,
    family: str = "gaussian",
    link: str | None = None,
    mechanism: str | Mechanism = "umle",
    auxiliary: str | Sequence[str] = (),
    pool: PoolSpec | None = None,
    terms: TermSpec = None,
    recipe: str = "stable",
    step: str = "newton",
    basis: TermSpec = None,
    model_basis: str | None = None,
    sampling_weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    rng: Seed = None,
) -> Result:
    r"""Fit a model by IPW, then sharpen the estimate with what the incomplete rows observe.

    $$\sum_i \left[ C_1 \frac{1(R_i = 1)}{\pi_1(L_i)} U^*(L_i; \beta) + C_2 A^*_i \right] = 0$$

    $U^*$ is a set of full-data estimating functions, $A^*$ a set of functions of the observed data
    with mean zero, and $C_1$ and $C_2$ the matrices that minimise the variance. Like IPW it needs
    the model of the missingness to be right, and gives the same warnings; `dr` is the doubly
    robust estimator. In a small sample $A^*$ may hold only the mechanism's scores, and the result
    is then that of `ipw`.

    Parameters
    ----------
    model, data, family, link, mechanism, auxiliary, terms, sampling_weights, cluster, strata, rng
        As for `ipw`.
    pool : optional
        As in `umle`. By default the stable recipe pools rare patterns, and the paper's does not.
    recipe : "stable" or "paper"
        "stable" takes the model's own estimating function as $U^*$, estimates every matrix from
        the weighted complete cases, and takes the variance from leave-one-out residuals. It gives
        a pattern quadratic terms only while each column has 20 complete cases and 3 rows of its
        own, and none in a variable that has a rare level. "paper" makes $U^*$ and $A^*$ quadratic
        regardless. It is for replication: with rare patterns its intervals are far too narrow.
    step : "newton", "printed" or "solve"
        One Newton step from the IPW estimate; the paper's one step as printed, which divides by
        IPW's Jacobian and so falls short; or Newton steps until the equation is solved.
    basis : str or list of str, optional
        Your own terms for $A^*$, written as for `terms`, or "score" for none. Each pattern takes
        those that it observes, beside the mechanism's own.
    model_basis : str, optional
        Your own terms $h(X)$ for $U^* = h(X) (Y - \mu)$, beside the model's, such as
        `"I(x**2) + x:z"`. They gain precision only if the regression is exactly right, and
        otherwise change what is estimated.

    Returns
    -------
    Result

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.aipw("weight ~ age + gained + smoker", nm.datasets.births())
    >>> fit.conf_int().loc["smoker"].round(2).tolist()
    [-0.88, -0.26]
    """
    check_option("recipe", recipe, ("stable", "paper"))
    check_option("step", step, tuple(STEPS))
    refuse_if_fitted(mechanism, pool=pool, terms=terms)
    model = as_model(model, family, link)
    inputs = read_inputs(model, data, auxiliary, sampling_weights, cluster, strata)
    stable = recipe == "stable"
    pool = stable if pool is None else pool
    problem = Problem.weighted(inputs, mechanism, pool, terms, rng)
    fitted, M, w = problem.fitted, problem.equation, problem.w

    U = M if stable and model_basis is None else M.enlarged(model_basis)
    if stable and basis is None:
        t = stable_basis(fitted.layout, problem.variables.outcomes, problem.variables.names)
    else:
        t = given_basis(fitted.layout, "quadratic" if basis is None else basis)
    A = Scores(fitted, t)
    projection = Projection(A, stable, centre=not stable and not fitted.maximum_likelihood)
    start = problem.root
    with np.errstate(all="ignore"):  # a result that is not finite is refused below
        fit = newton = newton_step(start.beta, U, w, projection)
        if step == "printed":
            fit = replace(newton, beta=printed_step(start, U, w, projection))
        elif step == "solve":
            fit = solved(newton.beta, U, w, projection)

    cautions: list[Caution] = []
    if not stable or basis is not None:
        cautions += checks.augmentation(A, projection.root)
    if stable and U is M:
        cautions += _judge(problem, newton, projection)
        moved = M.reported(newton.beta - start.beta)
        cautions += checks.disagreement(M.names, moved, problem.se(known_weights(start)))
    if step == "printed":
        moved = M.reported(fit.beta - newton.beta)
        cautions += checks.printed_step(moved, problem.se(fit))

    rank = projection.root.shape[1]
    variance = f"sandwich of the {recipe} recipe, {rank} augmentation column{'s' * (rank != 1)}"
    variance += STEPS[step]
    if rank and A.width == len(fitted.gamma) and fitted.maximum_likelihood and U is M:
        variance += "; only the mechanism's scores, so the estimates are IPW's"
    return problem.result("AIPW", fit, variance, cautions)


def _judge(problem: Problem, fit: Solution, projection: Projection) -> list[Caution]:
    """Is some estimate biased by the weights, or its standard error too small?"""
    equation, root = problem.equation, problem.root
    influence = (equation.reported(root.bread) @ root.Gamma.T).T
    cautions: list[Caution] = []
    if (visible := visible_bias(problem, influence, projection)) is not None:
        cautions += checks.imbalance(equation.names, *visible, problem.se(fit))
    if not any(caution.category for caution in problem.of_cases):  # those say it more exactly
        cautions += checks.leverage(equation, problem.w, root, influence)
    return cautions
