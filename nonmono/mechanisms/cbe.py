"""The constrained Bayesian estimator of the mechanism."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Seed
from ..errors import (
    ConvergenceError,
    ModelError,
    check_count,
    check_option,
)
from ..intake.table import Table
from ..progress import progress_bar
from .base import Fitted, nothing_missing
from .layout import lay_out
from .pooling import PoolSpec
from .posterior import Bounds, Posterior
from .sampler import MAX_STORED, MOVES, Ensembles
from .terms import TermSpec

MAX_COEFFICIENTS = 150
# Linear predictors to evaluate in one step of every ensemble, beyond which a run takes a while.
LONG_RUN = 4_000_000


@dataclass(frozen=True, eq=False)
class Sampled(Fitted):
    """`draws` are in the variables' own units, by ensemble, step, walker and coefficient."""

    estimate: str
    draws: Array
    rhat: Array
    ess: Array
    rejection_rate: float
    acceptance_rate: float
    samplers: tuple[Any, ...]

    maximum_likelihood = False

    @property
    def title(self) -> str:  # type: ignore[override]
        return f"one logistic model per pattern, constrained posterior {self.estimate} (CBE)"


@dataclass(frozen=True)
class Settings:
    estimate: str = "mean"
    prior_variance: float = 1000.0
    prior_scale: str = "standardised"
    sigma: float = 1e-8
    bounds: Bounds | None = None
    moves: Any = "tuned"
    ensembles: int = 4
    walkers: int | None = None
    warmup: int | None = None
    steps: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_option("estimate", self.estimate, ("mean", "median", "mode"))
        check_option("prior_scale", self.prior_scale, ("standardised", "reported"))
        if isinstance(self.moves, str):
            check_option("moves, unless they are emcee's own,", self.moves, MOVES)
        if not (0 < self.prior_variance < np.inf and 0 <= self.sigma < 1):
            raise ModelError("prior_variance must be positive, and sigma between 0 and 1.")
        for name, least in (("ensembles", 2), ("walkers", 4), ("warmup", 0), ("steps", 4)):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least)


def fit_cbe(
    table: Table, pool: PoolSpec, terms: TermSpec, rng: Seed, settings: Settings | None = None
) -> Fitted:
    settings, layout = settings or Settings(), lay_out(table, pool, terms)
    if not layout.groups:
        return nothing_missing(layout)
    k, reported = len(layout.term), layout.to_reported()
    walkers = _walkers(k, settings)
    prior = reported if settings.prior_scale == "reported" else np.eye(k)
    posterior = Posterior(
        layout, prior.T @ prior / settings.prior_variance, settings.sigma, settings.bounds
    )
    run = Ensembles(
        posterior, settings.moves, settings.ensembles, walkers, np.random.default_rng(rng)
    )
    work = (len(posterior.likelihood.complete) * len(layout.groups) + 2000) * walkers
    work *= settings.ensembles * (settings.steps or (200 if run.tuned else 1000)) // 200
    show = work > LONG_RUN if settings.progress is None else settings.progress
    with progress_bar(show, desc="CBE", unit="step", leave=False, delay=0) as bar:
        run.warm_up(settings.warmup, bar)
        draws, rhat, ess = run.sample(settings.steps, reported, bar)
    rejection_rate = posterior.rejected / posterior.proposed

    flat = run.draws.reshape(-1, k)
    if settings.estimate == "mode":
        gamma = posterior.mode()
    else:
        gamma = flat.mean(axis=0) if settings.estimate == "mean" else np.median(flat, axis=0)
    loglik = float(posterior.likelihood.values(gamma[None], settings.sigma)[0])
    if np.isinf(loglik):
        raise ConvergenceError(
            f"The posterior {settings.estimate} breaks the constraint. Use estimate='mean', which "
            "cannot, because the feasible set is convex."
        )
    return Sampled(
        layout,
        gamma,
        np.cov(flat.T).reshape(k, k),
        loglik,
        run.peak.iterations,
        estimate=settings.estimate,
        draws=draws,
        rhat=rhat,
        ess=ess,
        rejection_rate=rejection_rate,
        acceptance_rate=run.acceptance,
        samplers=tuple(run.samplers),
    )


def _walkers(k: int, settings: Settings) -> int:
    if k > MAX_COEFFICIENTS:
        raise ModelError(
            f"The mechanism has {k:,} coefficients, and CBE's limit is {MAX_COEFFICIENTS}. Pool "
            "more patterns, or use nm.umle, which is as good in large samples."
        )
    walkers = settings.walkers or max(32, 2 * k + 2)
    if walkers < 2 * k:
        raise ModelError(f"{k} coefficients need at least {2 * k} walkers, not {walkers}.")
    if (
        k * walkers * settings.ensembles * max(settings.steps or 0, settings.warmup or 0)
        > 5 * MAX_STORED
    ):
        raise ModelError(
            f"The draws would be more than {5 * MAX_STORED:,} numbers, which is the limit. Use "
            "fewer steps, walkers or ensembles."
        )
    return walkers
