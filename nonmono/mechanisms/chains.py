"""Has the sampler converged? Draws are indexed by ensemble, step, walker and coefficient."""

from __future__ import annotations

import numpy as np
import scipy.fft
from scipy.special import ndtri

from ..arrays import Array


def rhat(draws: Array) -> Array:
    """The rank-normalised, folded, split R-hat of Vehtari et al. (2021), for each coefficient.

    The walkers of one ensemble are not independent chains, so they count together as one, which
    is split into an early and a late half. The larger of two values is returned: for the draws,
    and for their distance from the median, which shows a difference in spread.
    """
    ensembles, steps, _, k = draws.shape
    values = np.empty(k)
    for j in range(k):
        halves = draws[:, steps % 2 :, :, j].reshape(2 * ensembles, -1)
        folded = np.abs(halves - np.median(halves))
        values[j] = max(_gelman_rubin(_normal_scores(x)) for x in (halves, folded))
    return values


def _normal_scores(x: Array) -> Array:
    """The normal quantile of each draw's rank among all of them. Ties share their mean rank."""
    # SciPy's rankdata takes twice as long on a sampler's draws.
    _, which, ties = np.unique(x, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (x.size + 1 / 4))[which].reshape(x.shape)


def _gelman_rubin(chains: Array) -> float:
    """sqrt((n - 1) / n + B / W): B is the variance of the chains' means, W their mean variance."""
    n = chains.shape[1]
    between, within = chains.mean(axis=1).var(ddof=1), chains.var(axis=1, ddof=1).mean()
    return np.sqrt((n - 1) / n + between / within)


def effective_size(draws: Array) -> Array:
    """The number of draws over the integrated autocorrelation time.

    Autocorrelations are averaged over the walkers about the grand mean, so a stuck walker counts
    against the total. The sum stops by Geyer's initial monotone rule.
    """
    ensembles, steps, walkers, k = draws.shape
    size = scipy.fft.next_fast_len(2 * steps, real=True)
    tau = np.empty(k)
    for j in range(k):
        x = draws[..., j] - draws[..., j].mean()
        spectrum = scipy.fft.rfft(x, size, axis=1)
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=(0, 2))
        covariance = scipy.fft.irfft(power, size)[:steps] / np.arange(steps, 0, -1)
        pairs = covariance[: steps - steps % 2].reshape(-1, 2).sum(axis=1) / covariance[0]
        tau[j] = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return ensembles * steps * walkers / np.maximum(tau, 1)
