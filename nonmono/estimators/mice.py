"""Impute m times, analyse each completed data set, and pool."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Seed
from ..checks import cases, overlap
from ..checks import imputation as checks
from ..equations.base import Model
from ..equations.glm import Regression
from ..equations.solve import solve
from ..errors import Caution, NonmonoError, announce, check_count
from ..imputation.chains import Chains
from ..imputation.duplicates import without_duplicates
from ..imputation.shift import read_shifts, shifted
from ..progress import progress_bar
from ..report.imputed import PooledResult, completed, imputation_facts
from ..report.result import Estimate
from . import planning
from .problem import as_model, read_inputs
from .rubin import pool


def mice(
    model: str | Model,
    data: Any,
    *,
    family: str = "gaussian",
    link: str | None = None,
    auxiliary: str | Sequence[str] = (),
    m: int = 50,
    iterations: int | None = None,
    shift: Mapping[str, float] | None = None,
    sampling_weights: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    rng: Seed = None,
    progress: bool = True,
) -> PooledResult:
    r"""Fit a model by multiple imputation with chained equations, pooled by Rubin's rules.

    $$\bar\beta = \frac{1}{m} \sum_k \hat\beta_k, \qquad T = \bar V + (1 + 1/m) B$$

    $\bar V$ is the mean of the sandwich covariances in the completed data sets, and $B$ the
    covariance of their estimates. Intervals use Barnard and Rubin's degrees of freedom.

    Each incomplete variable is drawn in turn, given all the others, on the scale that the formula
    uses, such as its logarithm. One with two values is drawn by logistic regression, a factor by
    multinomial regression, and a measurement by Bayesian linear regression. A number takes
    observed values instead, by predictive mean matching, if it is always whole, if a fifth of its
    cases share one value, or if the model restricts its range or gives it a curve. The summary
    says which was used.

    These models must be right. They have no interactions, so any in the analysis tend to be biased
    towards zero: use `dr` for those.

    Parameters
    ----------
    model, data, family, link
        As for `ipw`, but no row need be complete.
    auxiliary : list of str
        Further columns that help to predict the missing values. They may be incomplete too.
    m : int
        The number of imputations.
    iterations : int, optional
        Sweeps through the variables for each imputation. By default there are at least 12, and
        they double, up to 200, until the chains have settled. It is a warning if they have not,
        though with fewer than about 20 imputations the check notices only gross failures.
    shift : dict, optional
        Fit under MNAR, as for `dr`. The values are shifted after they are imputed.
    sampling_weights, cluster, strata : str, optional
        As for `ipw`. In the imputation models the weight is a predictor, and so is a draw of each
        cluster's random intercept. Other features of the design belong in `auxiliary`.
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : bool, default True
        Show a progress bar once the chains have run for a few seconds.

    Returns
    -------
    Result
        With `fmi`, each coefficient's fraction of missing information, and `completed()`, the list
        of completed data sets. It has no weights or influence values.

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.mice("sbp ~ age + sex + bmi", nm.datasets.nhanes(), m=20, rng=1)
    >>> round(float(fit.params["age"]), 1), len(fit.completed())
    (0.5, 20)
    """
    check_count("m", m, 2)
    if iterations is not None:
        check_count("iterations", iterations)
    model, design = as_model(model, family, link), (sampling_weights, cluster, strata)
    model, variables, table, sampling = read_inputs(model, data, auxiliary, *design)
    table, repeats = without_duplicates(table, keep=variables.names)
    checks.require_overlap(table, variables.names)

    L, generator = sampling.added_to(table), np.random.default_rng(rng)
    plan = planning.plan(model, variables, L, plausible=True)
    shifts = read_shifts(shift, plan, variables.names)
    clusters = None if cluster is None else sampling.cluster
    chains = Chains(plan, L.arrays(), m if plan.targets else 2, generator, clusters)
    with progress_bar(progress, desc="MICE", unit=" sweeps") as bar:
        unsettled = chains.run(iterations, bar)

    rows, imputations = np.arange(len(table)), list(chains.imputed)
    lacks = {name: column.missing for name, column in L.columns.items()}
    for k, imputed in enumerate(imputations if shifts else []):
        values = completed(L, imputed).arrays()
        moved, _ = shifted(shifts, values, lacks, chains.drawn_imputer(k), rows, generator)
        imputations[k] = {name: moved[name][lacks[name]] for name in imputed}

    estimates, covariances, w = [], [], sampling.weights(rows)
    for k, imputed in enumerate(imputations, 1):
        try:
            equation = model.bind(completed(table, imputed), rows)
            root = solve(equation, w)
        except NonmonoError as error:
            where = f"In imputation {k} of {len(imputations)}, with every row completed"
            raise type(error)(f"{where}: {error}") from error
        bread = equation.reported(root.bread)
        covariance, df, of_design = sampling.covariance(root.Gamma, bread, rows)
        estimates.append(equation.reported(root.beta))
        covariances.append(covariance)
    names = tuple(equation.names)
    complete_df = min(df, max(len(table) - len(names), 1))
    beta, covariance, dfs, fmi = pool(np.array(estimates), np.array(covariances), complete_df)

    cautions = [
        *cases.judge(equation, w, root),
        *of_design,
        *checks.duplicates(repeats),
        *overlap.judge_imputation(table),
        *checks.seldom_observed(table, variables.names, len(names)),
        *checks.chains(chains, unsettled),
    ]
    facts = [*equation.facts, ("Rows", f"{len(table):,}: {len(L.observed(L.columns)):,} complete")]
    if any(target.name in variables.names for target in plan.targets):
        products = planning.interactions(model.formulas, table)
        cautions += checks.main_effects_only(plan, products, isinstance(model, Regression))
        sweeps = f"{chains.iterations} iteration{'s' * (chains.iterations > 1)}"
        facts += [*imputation_facts(plan, shifts), ("Chains", f"{m}, each of {sweeps}")]
    else:
        cautions += [Caution("No value that the model uses is missing: this is the plain fit.")]
    variance = "Rubin's rules on sandwiches; FMI is the fraction of missing information"
    estimate = Estimate(
        names,
        beta,
        covariance,
        dfs,
        facts=(*facts, *sampling.facts(), ("Variance", variance)),
        notes=(*table.notes, *announce(cautions)),
        ratio=equation.ratio,
        predictor=equation.predictor,
    )
    return PooledResult("MICE", model.title, None, len(table), estimate, fmi, table, imputations)
