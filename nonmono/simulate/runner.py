"""Run a simulation study: reproducibly, in parallel, and with nothing hidden."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..arrays import Seed
from ..errors import ModelError, NonmonoWarning, check_count, warn
from ..parallel import check_jobs, read_seed, replicate_all
from ..progress import progress_bar
from . import _checkpoint
from ._replicate import Plan, Step
from .performance import COLUMNS, Study


def study(
    design: Callable[..., Any],
    estimators: Mapping[str, Callable[..., Any]],
    truth: pd.Series | Mapping[str, float],
    *,
    rng: Seed,
    replicates: int | Iterable[int] = 1000,
    shared: Mapping[str, Callable[..., Any]] | None = None,
    n_jobs: int | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Study:
    """Apply estimators to repeated draws from a design, and keep every result.

    Each function has its own random stream, fixed by the seed, the replicate's number and the
    function's name. So the numbers do not change with the number of workers, with an
    interruption, or when another estimator is added.

    Parameters
    ----------
    design : callable
        ``design(rng)`` draws one data set: a DataFrame, or whatever the estimators take.
    estimators : dict of callable
        By name. Each takes the data, and returns an object with the Series ``.params`` and
        ``.bse``. If it has a parameter called ``rng``, or one named after an entry of `shared`,
        it is given that too.
    truth : Series or dict
        The true value of each term to follow. Other terms are not recorded.
    rng : int or Generator
        The seed. From a Generator one seed is drawn, and kept as the result's ``.seed``.
    replicates : int or list of int, default 1000
        How many replicates to run, or which: ``[17]`` recomputes replicate 17 alone.
    shared : dict of callable, optional
        Work that several estimators need, done once per replicate. These functions are called
        like the estimators, in order, and may return anything. Their failures and warnings
        count against each estimator that asks for them.
    n_jobs : int, optional
        The number of worker processes, or -1 for one per core. The default is one, or what an
        enclosing ``joblib.parallel_config`` says. BLAS is held to one thread in each.
    checkpoint : path, optional
        A file that receives each replicate as it finishes. The same call then resumes from it,
        and a call with more replicates extends it. The file is refused if its seed, estimators
        or terms differ. Two of its replicates are recomputed. If they no longer give the same
        numbers, as after an estimator is corrected, the stored results are returned with a
        warning, the file is not altered, and to ask for a replicate that it lacks is an error.
        A change that leaves those two replicates as they were is not noticed.
    progress : bool, default True
        Show a progress bar once the study has run for a few seconds.

    Returns
    -------
    Study
        The replicates in ``.results``, with ``.summary()`` and ``.problems()``. An exception or
        a number that is not finite fails that estimator in that replicate: the failure is
        recorded, the study carries on, and it ends with a warning.

    Notes
    -----
    On a cluster, install ``nonmono[dask]``, connect a ``dask.distributed.Client``, and call this
    inside ``with joblib.parallel_config(backend="dask"):``. Give each Dask worker one thread,
    because a process computes one replicate at a time.

    An estimator may itself call `nm.bootstrap` or `study`. While this study runs in parallel, the
    inner one runs in the worker that called it, whatever its `n_jobs`. Do not call it from a
    thread that the estimator starts itself: that thread would wait for the replicate to end.

    Examples
    --------
    >>> import nonmono as nm
    >>> model, logistic = "Y ~ A + C1 + C2", {"family": "binomial"}
    >>> run = nm.simulate.study(
    ...     lambda rng: nm.simulate.paper(1000, rng=rng),
    ...     {
    ...         "IPW": lambda data, umle: nm.ipw(model, data, mechanism=umle, **logistic),
    ...         "AIPW": lambda data, umle: nm.aipw(model, data, mechanism=umle, **logistic),
    ...     },
    ...     nm.simulate.PAPER_TRUTH,
    ...     shared={"umle": lambda data: nm.umle(data)},
    ...     replicates=20,
    ...     rng=1,
    ... )
    >>> exposure = run.summary(reference="IPW").loc["AIPW", "A"]
    >>> print(exposure["failed"] == 0, exposure["are"] < 0.9)
    True True
    """
    values, numbers = _truth(truth), _numbers(replicates)
    plan = _plan(design, estimators, shared or {}, list(values), read_seed(rng))
    check_jobs(n_jobs)
    if checkpoint is not None and rng is None:
        raise ModelError("A study cannot resume without its seed. Give one, as in rng=1.")
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    finished = _run(plan, numbers, n_jobs, path, progress)

    rows, unknown = [], [math.nan] * len(values)
    for i in numbers:
        for name in estimators:
            estimates, standard_errors, error, warning = finished[i][name]
            for term, b, se in zip(
                values, estimates or unknown, standard_errors or unknown, strict=True
            ):
                rows.append((i, name, term, values[term], b, se, error, warning))
    results = pd.DataFrame(rows, columns=COLUMNS).astype({"error": "string", "warning": "string"})
    _report_failures(results)
    return Study(results, plan.seed)


def _run(
    plan: Plan, numbers: list[int], n_jobs: int | None, path: Path | None, progress: bool
) -> _checkpoint.Finished:
    finished = _checkpoint.resume(path, plan, numbers) if path else {}
    waiting = [i for i in numbers if i not in finished]
    failed = sum(any(o.error for o in finished[i].values()) for i in numbers if i in finished)
    done = len(numbers) - len(waiting)
    with progress_bar(progress, total=len(numbers), initial=done, unit=" replicates") as bar:
        for i, outcomes in replicate_all(plan.run, waiting, n_jobs):
            finished[i] = outcomes
            if path:
                _checkpoint.save(path, i, outcomes)
            failed += any(outcome.error for outcome in outcomes.values())
            bar.set_postfix(failed=failed, refresh=False)
            bar.update()
    return finished


def _plan(design: Any, estimators: Any, shared: Any, terms: list[str], seed: int) -> Plan:
    for name, functions in (("estimators", estimators), ("shared", shared)):
        if not isinstance(functions, Mapping) or not all(isinstance(k, str) for k in functions):
            raise ModelError(f"{name} must be a dict from names to functions.")
    if not estimators:
        raise ModelError("estimators is empty. Give at least one.")
    steps: dict[str, Step] = {}
    for name, function in shared.items():
        if name == "rng" or not name.isidentifier():
            raise ModelError(f"{name!r} cannot name shared work: use a parameter's name, not rng.")
        steps[name] = Step.read(f"shared[{name!r}]", function, ["rng", *steps], takes_data=True)
    fits = {
        name: Step.read(f"The estimator {name!r}", function, ["rng", *steps], takes_data=True)
        for name, function in estimators.items()
    }
    return Plan(Step.read("design", design, ["rng"], takes_data=False), steps, fits, terms, seed)


def _truth(truth: Any) -> dict[str, float]:
    items = list(truth.items()) if isinstance(truth, pd.Series | Mapping) else []
    if not items or not all(isinstance(v, Real) and math.isfinite(v) for _, v in items):
        raise ModelError("truth must give a finite value for each term, as in {'A': -0.4}.")
    return {term: float(value) for term, value in items}


def _numbers(replicates: int | Iterable[int]) -> list[int]:
    if not isinstance(replicates, Iterable):
        return list(range(check_count("replicates", replicates)))
    numbers = [check_count("A replicate's number", i, least=0) for i in replicates]
    if not numbers or len(set(numbers)) < len(numbers):
        raise ModelError("replicates must list at least one number, and none twice.")
    return numbers


def _report_failures(results: pd.DataFrame) -> None:
    failures = results[results["error"].notna()].drop_duplicates(["replicate", "estimator"])
    if len(failures):
        counts = failures["estimator"].value_counts(sort=False)
        first = failures.iloc[0]
        warn(
            f"Of {results['replicate'].nunique():,} replicates, "
            + ", ".join(f"{name!r} failed in {k:,}" for name, k in counts.items())
            + ". The summary describes the rest, and .problems() lists the causes. The first, in "
            f"replicate {first['replicate']}, was {first['error']}",
            NonmonoWarning,
        )
