"""Regressions that draw one variable given the others.

X has one row per predictor, the constant first, and one column per person. Fitted with an `rng`, a
regression has parameters drawn from their posterior, as multiple imputation needs; without, it has
their estimates. `weak` marks the predictors whose coefficients the data did not determine.

`draw` takes its random numbers as an argument, so that two rows can share them. `scores` gives
each case's score for the parameters, and `covariance` the inverse of their information.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag, lapack

from ..arrays import Array, Mask, Positions, chunks, independent
from ..errors import ConvergenceError

DONORS = 5
PRIOR_SD = 4.0  # of a log odds ratio, for an indicator or for one standard deviation
# The prior supplies more than this share of a coefficient's precision only if the data say little.
PRIOR_SHARE = 0.07


class Normal:
    """Linear regression.

    sigma^2 = RSS / chi^2(n - p),   beta ~ N(beta_hat, sigma^2 (X'X)^-1),   y ~ N(x' beta, sigma^2)
    """

    def __init__(self, y: Array, X: Array, rng: np.random.Generator | None) -> None:
        self.root, self.weak = _whitener(X @ X.T)
        self.beta = self.root @ (self.root.T @ (X @ y))
        residual, rank = y - self.beta @ X, self.root.shape[1]
        self.df = len(y) - rank
        chi_squared = self.df if rng is None else rng.chisquare(self.df)
        self.sigma = np.sqrt(residual @ residual / chi_squared)
        if rng is not None:
            self.beta += self.sigma * self.root @ rng.standard_normal(rank)

    def draw(self, X: Array, normal: Array) -> Array:
        return self.beta @ X + self.sigma * normal

    def scores(self, y: Array, X: Array) -> Array:
        z = (y[0] - self.beta @ X) / max(self.sigma, 1e-8)
        scores = np.empty((len(X) + 1, len(z)))  # for beta / sigma, and for log sigma
        np.multiply(X, z, out=scores[:-1])
        scores[-1] = z**2 - 1
        return scores

    def covariance(self) -> Array:
        return block_diag(self.root @ self.root.T, 1 / (2 * self.df))


class Matching:
    """Predictive mean matching: a donor is one of those with the nearest prediction, or a tie.

    With an `rng`, Bayesian bootstrap weights enter both the regression and the choice among five
    donors, which keeps the draw proper even when discrete predictors always point to the same
    ones. Without, the donors never change, so there must be more of them to average over.
    """

    def __init__(self, y: Array, X: Array, rng: np.random.Generator | None) -> None:
        weight = np.ones(len(y)) if rng is None else rng.standard_exponential(len(y))
        donors = min(len(y), max(DONORS, round(len(y) ** 0.4) if rng is None else 0))
        root, self.weak = _whitener((X * weight) @ X.T)
        self.beta = root @ (root.T @ (X @ (weight * y)))
        if rng is None:  # the donors roughly follow the mean and spread of a linear regression
            linear = Normal(y, X, None)
            self.scores, self.covariance = linear.scores, linear.covariance
        offered = (self.beta @ X).round(9)
        self.order = np.argsort(offered, kind="stable")
        offered, self.weight = offered[self.order], weight[self.order]
        self.total = np.r_[0, np.cumsum(self.weight)]
        # Between two borders, the nearest donors are one run of the sorted cases.
        self.borders = (offered[:-donors] + offered[donors:]) / 2
        self.first = np.searchsorted(offered, offered[: len(y) - donors + 1])
        self.last = np.searchsorted(offered, offered[donors - 1 :], side="right")

    def draw(self, X: Array, uniform: Array, own: Positions | None = None) -> Positions:
        """Each person's donor, who is never the case numbered `own` (-1 for none)."""
        wanted = (self.beta @ X).round(9)
        run = np.searchsorted(self.borders, wanted)
        # A prediction that equals a border belongs with the cases that have that prediction.
        run += self.borders.take(run, mode="clip") == wanted if len(self.borders) else 0
        first, last = self.first[run], self.last[run]
        low, span = self.total[first], self.total[last] - self.total[first]
        if own is None:
            point = low + uniform * span
        else:
            rank = np.append(np.argsort(self.order), -1)[own]
            skip = np.where((first <= rank) & (rank < last), self.weight[rank], 0)
            point = low + uniform * (span - skip)
            point += skip * (point >= self.total[rank])
        chosen = np.searchsorted(self.total, point, side="right") - 1
        return self.order[np.clip(chosen, first, last - 1)]


class Multinomial:
    """Multinomial regression, which is logistic when there are two levels.

        beta ~ N(mode, information^-1),   Pr(level k) proportional to exp(x' beta_k),   beta_0 = 0

    `y` has a row of indicators for each level but the first. A weak normal prior on the slopes
    keeps the mode finite under perfect prediction. The mode is a good `start` for the next fit.
    """

    def __init__(
        self, y: Array, X: Array, rng: np.random.Generator | None, start: Array | None = None
    ) -> None:
        if start is None or start.shape != (len(y), len(X)):
            start, shares = np.zeros((len(y), len(X))), y.mean(axis=1)
            start[:, 0] = np.log(shares / (1 - shares.sum()))
        prior = np.full(start.shape, PRIOR_SD**-2)
        prior[:, 0] = 0
        self.mode, root = _mode(y, X, start, prior)
        self.beta, self.root = self.mode.copy(), root
        if rng is not None:
            self.beta += (root @ rng.standard_normal(start.size)).reshape(start.shape)
        self.weak = (prior * (root**2).sum(axis=1).reshape(start.shape) > PRIOR_SHARE).any(axis=0)

    def draw(self, X: Array, uniform: Array) -> Positions:
        at_least = np.cumsum(_probabilities(self.beta @ X)[0][::-1], axis=0)
        return (uniform < at_least).sum(axis=0)

    def scores(self, y: Array, X: Array) -> Array:
        residuals = y - _probabilities(self.beta @ X)[0]
        return (residuals[:, None] * X).reshape(self.beta.size, -1)

    def covariance(self) -> Array:
        return self.root @ self.root.T


Regression = Normal | Matching | Multinomial


def cluster_effects(
    y: Array, X: Array, cluster: Positions, size: int, rng: np.random.Generator
) -> Array:
    """A draw of each cluster's random intercept, in a linear regression of y on X.

        b ~ N(shrink * mean residual, (1 - shrink) tau^2),   shrink = tau^2 / (tau^2 + sigma^2 / n)

    tau^2 is the covariance of two residuals in one cluster, and sigma^2 the rest of their variance.
    """
    residual = y - Normal(y, X, None).beta @ X
    n, sums = np.bincount(cluster, minlength=size), np.bincount(cluster, residual, size)
    variance = residual @ residual / len(y)
    tau2 = np.clip((sums @ sums - len(y) * variance) / max(n @ (n - 1), 1), 0, 0.99 * variance)
    share = tau2 / np.maximum(n * tau2 + variance - tau2, 1e-300)
    return share * sums + np.sqrt((1 - n * share) * tau2) * rng.standard_normal(size)


def _whitener(gram: Array) -> tuple[Array, Mask]:
    """R with R R' = gram^-1 on the independent predictors, and zeros for the redundant ones."""
    keep = independent(gram)
    root = np.zeros((len(gram), keep.sum()))
    root[keep] = _root_of_inverse(gram[keep][:, keep])
    return root, ~keep


def _root_of_inverse(gram: Array) -> Array:
    """The triangular R with R R' = gram^-1."""
    return lapack.dtrtri(np.linalg.cholesky(gram).T)[0]


def _probabilities(eta: Array) -> tuple[Array, float]:
    """The probability of each level but the first, and the sum of log(1 + sum_k exp(eta_k))."""
    top = eta.max(axis=0, initial=0.0)
    odds = np.exp(eta - top)
    total = np.exp(-top) + odds.sum(axis=0)
    return odds / total, float(top.sum() + np.log(total).sum())


def _information(p: Array, X: Array) -> Array:
    """Block (k, l) is the sum over cases of p_k (1(k = l) - p_l) x x'."""
    if len(p) == 1:
        return (X * (p * (1 - p))) @ X.T
    information = block_diag(*((X * p_k) @ X.T for p_k in p))
    for cases in chunks(0, X.shape[1], len(information)):
        pX = (p[:, None, cases] * X[:, cases]).reshape(len(information), -1)
        information -= pX @ pX.T
    return information


def _mode(y: Array, X: Array, beta: Array, prior: Array) -> tuple[Array, Array]:
    """Damped Newton. Returns the posterior mode, and R with R R' the covariance there."""
    sufficient = y @ X.T

    def evaluate(beta: Array) -> tuple[Array, float]:
        p, normaliser = _probabilities(beta @ X)
        return p, (beta * (sufficient - prior * beta / 2)).sum() - normaliser

    p, value = evaluate(beta)
    for _ in range(200):
        root = _root_of_inverse(_information(p, X) + np.diag(prior.ravel()))
        distance = root.T @ (sufficient - p @ X.T - prior * beta).ravel()  # in standard errors
        step = (root @ distance).reshape(beta.shape)
        if distance @ distance < 1e-3:
            return beta + step, root
        step /= max(1.0, np.abs(step).max() / 5)  # never so far that the information underflows
        while (trial := evaluate(beta + step))[1] < value:
            step /= 2
        beta, (p, value) = beta + step, trial
    raise ConvergenceError("An imputation model did not reach its maximum. Check for outliers.")
