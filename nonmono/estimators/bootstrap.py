"""A bootstrap that repeats the whole analysis, the mechanism included, in every resample."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, Positions, Seed
from ..equations.base import Model
from ..errors import (
    ConvergenceError,
    DataError,
    DataWarning,
    ModelError,
    check_count,
    check_level,
    warn,
)
from ..intake.formula import caller_scope
from ..intake.sampling import Sampling
from ..intake.table import as_frame
from ..parallel import Attempt, attempt, check_jobs, read_seed, replicate_all, stream
from ..progress import progress_bar
from ..report.mechanism import Mechanism
from ..report.result import Result, estimate_of

FEW_REPLICATES = 50
DRAWN = "(cluster drawn)"  # a resample's own column, in which each copy of a cluster has a label
RECODED = (
    "A term takes its knots, centre or scale from the data, so its coefficients mean something "
    "else in each resample. Their intervals, the intercept's and those of predictions are not to "
    "be trusted. Write those numbers into the formula, or make the columns beforehand."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootstrapResult(Result):
    """A `Result` whose covariance comes from `bootstrap`. Its `conf_int` gives Wald limits."""

    _replicates: Array
    _failures: tuple[tuple[int, str], ...]

    @property
    def replicates(self) -> pd.DataFrame:
        """The estimates, one row per resample. The row of a failed resample is NaN."""
        return pd.DataFrame(self._replicates, columns=self._fit.names, copy=True)

    @property
    def failures(self) -> pd.Series:
        """The error of each resample that gave no estimate, by its number."""
        return pd.Series(dict(self._failures), dtype=str, name="error")

    def percentile_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile limits at level 1 - alpha, in columns 0 and 1. Use 1,000 resamples or more."""
        check_level(alpha)
        levels = [alpha / 2, 1 - alpha / 2]
        limits = np.nanquantile(self._replicates, levels, axis=0, method="weibull")
        return pd.DataFrame(limits.T, self._fit.names, [0, 1])


def bootstrap(
    estimator: Callable[..., Result],
    model: str | Model,
    data: Any,
    *,
    replicates: int = 1000,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> BootstrapResult:
    r"""Take the variance from resamples of the rows, fitting the mechanism afresh in each.

    $$V = \frac{1}{B - 1} \sum_{b=1}^{B} (\hat\beta_b - \bar\beta) (\hat\beta_b - \bar\beta)^\top$$

    Complete and incomplete rows are drawn alike, with replacement. The estimates are those of the
    original data.

    Parameters
    ----------
    estimator : callable
        Such as `nm.aipw`, `nm.dr` or `nm.mice`. One that takes `rng` has a stream of its own in
        each resample, so its Monte Carlo error is part of V.
    model, data
        As for the estimator.
    replicates : int, default 1000
        B, the number of resamples.
    rng : int or Generator, optional
        The seed. It gives the same numbers for any number of workers.
    n_jobs : int, optional
        The number of joblib workers, or -1 for one per core. The default is one.
    progress : bool, default True
        Show a progress bar once the resampling has run for a few seconds.
    **options
        For the estimator, such as `family=`. With `cluster=`, whole clusters are drawn, V is
        multiplied by G / (G - 1) for G clusters, and the intervals are t intervals. With
        `strata=`, see the notes. A mechanism must be named, not already fitted.

    Returns
    -------
    BootstrapResult
        A `Result` that also has `.replicates`, `.percentile_int()` and `.failures`. Resamples that
        give no estimate are counted in a warning and in the summary; if most fail, it is an error.

    Notes
    -----
    With `strata=`, clusters (or rows) are drawn within each stratum. To draw n_h of a stratum's
    n_h would give only (n_h - 1) / n_h of its variance: half, in a survey with two clusters per
    stratum. So one is first set aside at random, and n_h are drawn from the others, which for a
    total gives exactly the usual variance. The degrees of freedom are clusters less strata.

    The matched sets of a stratified hazard model are drawn whole, as clusters are.

    Examples
    --------
    >>> import nonmono as nm
    >>> births = nm.datasets.births()
    >>> model = "weight ~ gained + smoker"
    >>> fit = nm.bootstrap(nm.ipw, model, births, replicates=200, rng=1)
    >>> fit.replicates.shape, round(float(fit.bse["gained"]), 3)
    ((200, 3), 0.003)
    """
    _check(estimator, options)
    check_jobs(n_jobs)
    replicates, frame = check_count("replicates", replicates, least=2), as_frame(data)
    analysis = Analysis(estimator, model, options, _scope(frame, model, options))
    # A hazard model's strata, if they are as many as matched pairs, are drawn whole.
    matched = list(getattr(model.for_data(frame), "groups", ())) if isinstance(model, Model) else []
    cluster = options.get("cluster")
    if cluster is None and matched:
        cluster = matched[0]
    sampling = Sampling.read(frame, None, cluster, options.get("strata"))
    _check_design(frame, sampling, matched)
    fit = analysis.run(frame, rng=rng, progress=progress)
    if not isinstance(fit, Result):
        raise ModelError(f"estimator must return a Result, not {type(fit).__name__}.")
    names, coding, seed = fit.params.index, _coding(fit), read_seed(rng)
    if options.get("cluster"):
        analysis = replace(analysis, options=options | {"cluster": DRAWN})

    def refit(b: int) -> tuple[Array, bool]:
        """The estimates in resample b, and whether its terms were coded differently."""
        resample = _resample(frame, sampling, matched, stream(seed, b))
        again = analysis.run(resample, rng=stream(seed, b, "fit resample"), progress=False)
        estimates = again.params
        if absent := [name for name in names if name not in estimates]:
            raise ModelError(f"The resample lacks a level, and has no term {absent[0]}.")
        return estimates[names].to_numpy(), _coding(again) != coding

    runs = {}
    with progress_bar(progress, total=replicates, unit=" resamples") as bar:
        for b, run in replicate_all(lambda b: attempt(refit, b), range(replicates), n_jobs):
            runs[b] = run
            bar.update()
    return _result(fit, [runs[b] for b in range(replicates)], sampling)


@dataclass(frozen=True)
class Analysis:
    """One call of an estimator, with the caller's own objects that its formulas mention."""

    estimator: Callable[..., Result]
    model: str | Model
    options: dict[str, Any]
    scope: dict[str, Any]

    def run(self, data: pd.DataFrame, **offered: Any) -> Result:
        """Fit to `data`, with those of the arguments `offered` that the estimator takes."""
        parameters = inspect.signature(self.estimator).parameters
        taken = {name: value for name, value in offered.items() if name in parameters}
        # A formula finds functions in the nearest frame outside this package. In a worker the
        # caller's frame is gone, so this makes one that holds the same objects.
        call = eval("lambda _f, /, *_args, **_options: _f(*_args, **_options)", dict(self.scope))
        return call(self.estimator, self.model, data, **self.options, **taken)


def _check(estimator: object, options: dict[str, Any]) -> None:
    if not callable(estimator):
        raise ModelError("The estimator comes first, as in nm.bootstrap(nm.aipw, model, data).")
    if isinstance(options.get("mechanism"), Mechanism):
        raise ModelError(
            "The bootstrap fits the mechanism afresh in each resample, so it cannot take a fitted "
            "one. Give mechanism='umle', 'cbe' or 'monotone', with auxiliary=, pool= and terms=."
        )
    pool = options.get("pool")
    groups = filter(pd.api.types.is_list_like, pool if isinstance(pool, list | tuple) else [])
    if any(isinstance(member, Integral) for group in groups for member in group):
        raise ModelError(
            "A pattern's number changes from one resample to the next. In pool, name each pattern "
            "by the columns that it lacks, as in [[['x'], ['x', 'y']]]."
        )


def _check_design(frame: pd.DataFrame, sampling: Sampling, matched: list[str]) -> None:
    for name in matched:
        if pd.Series(sampling.cluster).groupby(frame[name].to_numpy()).nunique().max() > 1:
            raise ModelError(
                f"The bootstrap must draw the model's strata of {name!r} whole, but the clusters "
                "or survey strata divide them. Give cluster= a column that keeps each together."
            )
    if sampling.lonely:
        raise DataError(
            f"In {sampling.strata_name!r}, {sampling.lonely} of the strata have a single cluster "
            "or row, which every resample would repeat. Merge such a stratum with a similar one."
        )


def _scope(frame: pd.DataFrame, model: object, options: dict[str, Any]) -> dict[str, Any]:
    text = repr([model, *(options.get(key) for key in ("terms", "basis", "model_basis"))])
    called = set(re.findall(r"(\w+)\s*[.(]", text))
    return caller_scope(called | set(re.findall(r"\w+", text)) - set(frame.columns))


def _coding(fit: Result) -> str:
    """The knots, centres and scales that the formula took from the data."""
    transforms = getattr(getattr(estimate_of(fit).predictor, "coding", None), "transforms", {})
    return repr([transform.state for transform in transforms.values()])


def _resample(
    frame: pd.DataFrame, sampling: Sampling, matched: list[str], rng: np.random.Generator
) -> pd.DataFrame:
    """Rows, or whole clusters, drawn with replacement. A copy of a matched set is a new set."""
    n, cluster = len(frame), sampling.cluster
    if cluster is None:
        return frame.take(rng.integers(n, size=n)).reset_index(drop=True)
    count, stratum = cluster.max() + 1, sampling.stratum
    drawn = rng.integers(count, size=count) if stratum is None else _draw_within(stratum, rng)
    rows = np.repeat(np.arange(n), np.bincount(drawn, minlength=count)[cluster])
    copy = np.arange(len(rows)) - np.searchsorted(rows, rows)
    groups = {DRAWN: cluster} | {name: pd.factorize(frame[name])[0] for name in matched}
    labels = {name: codes[rows] + n * copy for name, codes in groups.items()}
    return frame.take(rows).reset_index(drop=True).assign(**labels)


def _draw_within(stratum: Positions, rng: np.random.Generator) -> Positions:
    """From each stratum's n_h clusters, set one aside, and draw n_h from the other n_h - 1."""
    sizes = np.bincount(stratum)
    first, aside = sizes.cumsum() - sizes, rng.integers(sizes)
    place = rng.integers(sizes[stratum] - 1)
    place += place >= aside[stratum]
    return np.argsort(stratum, kind="stable")[first[stratum] + place]


def _result(fit: Result, runs: list[Attempt], sampling: Sampling) -> BootstrapResult:
    errors = {b: run.error for b, run in enumerate(runs) if run.error}
    unknown = np.full(len(fit.params), np.nan)
    estimates = np.array([unknown if run.error else run.value[0] for run in runs])
    total, kept = len(estimates), np.delete(estimates, list(errors), axis=0)
    notes = [RECODED] if any(run.value[1] for run in runs if not run.error) else []
    if errors:
        failed = f"{len(errors):,} of {total:,} resamples gave no estimate"
        cause = f"The first cause: {errors[min(errors)]}"
        if len(kept) < max(2, total / 2):
            raise ConvergenceError(f"{failed}, too many for the rest to mean much. {cause}")
        notes.append(
            f"{failed} (see .failures). They are likely to be the extreme ones, so intervals from "
            f"the rest may be too narrow. {cause}"
        )
    if len(kept) < FEW_REPLICATES:
        notes.append(f"{len(kept)} resamples are too few for a standard error. Use hundreds.")
    covariance, df = np.atleast_2d(np.cov(kept, rowvar=False)), np.inf
    units = "rows" if sampling.cluster_name is None else "clusters"
    variance = f"bootstrap, {len(kept):,} resamples of {units}"
    if sampling.cluster is not None and sampling.stratum is not None:
        df = sampling.cluster.max() - sampling.stratum.max()
        variance += " within strata"
    elif sampling.cluster is not None:
        df = sampling.cluster.max()  # G - 1, since they are numbered from 0
        covariance *= (df + 1) / df
    variance += "" if fit.mechanism is None else ", the mechanism refitted in each"
    original = estimate_of(fit)
    estimate = replace(
        original,
        covariance=covariance,
        df=df,
        influence=None,
        facts=tuple((dict(original.facts) | {"Variance": variance}).items()),
        notes=(*original.notes, *(warn(note, DataWarning) for note in notes)),
    )
    return BootstrapResult(
        fit.method,
        fit.model,
        fit.mechanism,
        fit.nobs,
        estimate,
        _replicates=estimates,
        _failures=tuple(errors.items()),
    )
