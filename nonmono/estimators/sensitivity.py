"""Repeat an analysis under a range of departures from MAR."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

import pandas as pd

from ..arrays import Seed
from ..equations.base import Model
from ..errors import ModelError, caller, check_level
from ..parallel import read_seed
from ..progress import progress_bar
from ..report.result import Result
from ..report.sensitivity import Sensitivity

MOST_FITS = 500


def sensitivity(
    estimator: Callable[..., Result],
    model: str | Model,
    data: Any,
    *,
    shifts: Mapping[str, Sequence[float]],
    null: float = 0.0,
    alpha: float = 0.05,
    rng: Seed = None,
    progress: bool = True,
    **options: Any,
) -> Sensitivity:
    r"""Refit a model under each of several departures from MAR, and find the tipping points.

    $$x_{\text{missing}} = x_{\text{MAR}} + \delta$$

    The data cannot tell which $\delta$ is true, so choose its range from what is known of the
    subject. Every fit uses the same random numbers, and the estimates change smoothly.

    Parameters
    ----------
    estimator : callable
        `nm.dr` or `nm.mice`.
    model, data
        As for the estimator.
    shifts : dict of lists
        For each variable, the values of $\delta$ to try, on the scale that `dr` describes under
        `shift`. Zero is always among them. With several variables, every combination is fitted.
    null : float, default 0
        The value of a coefficient that the intervals are compared with.
    alpha : float, default 0.05
        The intervals are at level 1 - alpha.
    rng : int or Generator, optional
        The same seed gives the same result.
    progress : bool, default True
        Show a progress bar once the fits have run for a few seconds.
    **options
        For the estimator, such as `family=`.

    Returns
    -------
    Sensitivity
        With `table`, `tipping_points` and `plot()`.

    Examples
    --------
    >>> import nonmono as nm
    >>> model, shifts = "sbp ~ age + sex + bmi", {"sbp": [-10, 10]}
    >>> result = nm.sensitivity(nm.dr, model, nm.datasets.nhanes(), shifts=shifts, rng=1)
    >>> result.table.xs("age", level="term")["estimate"].round(1).tolist()
    [0.5, 0.5, 0.5]
    """
    check_level(alpha)
    if not callable(estimator) or "shift" not in inspect.signature(estimator).parameters:
        raise ModelError(
            "The estimator comes first, and is nm.dr or nm.mice: weighting alone has no values to "
            "shift. Write nm.sensitivity(nm.dr, model, data, shifts={'x': [-1, 1]})."
        )
    if "shift" in options:
        raise ModelError("Give every shift in shifts=, as a list for each variable.")
    grid, seed = _grid(shifts), read_seed(rng)
    tables = {}
    bar = progress_bar(progress, total=len(grid), unit=" fits")
    with bar, warnings.catch_warnings(record=True, action="always") as caught:
        for deltas in grid:
            shift = dict(zip(shifts, deltas, strict=True))
            fit = estimator(model, data, shift=shift, rng=seed, **options)
            tables[deltas] = fit.tidy(alpha=alpha).drop(columns="statistic")
            bar.update()
    # Every fit gives much the same warnings, with other numbers in them.
    for each in {re.sub(r"[\d.,]", "", str(w.message)): w for w in caught}.values():
        warnings.warn(each.message, stacklevel=caller()[1])
    table = pd.concat(tables, names=[*shifts, "term"])
    return Sensitivity(f"{fit.method}: {fit.model}", table, null, 1 - alpha)


def _grid(shifts: Mapping[str, Sequence[float]]) -> list[tuple[float, ...]]:
    lists = list(shifts.values()) if isinstance(shifts, Mapping) else []
    if not lists or not all(
        pd.api.types.is_list_like(deltas) and all(isinstance(delta, Real) for delta in deltas)
        for deltas in lists
    ):
        raise ModelError(
            f"shifts must give a list of numbers for each variable, as in {{'x': [-1, 1]}}, not "
            f"{shifts!r}."
        )
    grid = list(product(*(sorted({0.0, *map(float, deltas)}) for deltas in lists)))
    if len(grid) > MOST_FITS:
        raise ModelError(
            f"The shifts make {len(grid):,} combinations, and the limit is {MOST_FITS}. Try fewer "
            "values, or one variable at a time."
        )
    return grid
