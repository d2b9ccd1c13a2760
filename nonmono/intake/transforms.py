"""One factor of a formula, such as np.log(x) or bs(age, df=4), made to mean the same on any rows.

A factor is first worked out on all rows that observe its variables. Whatever it learns from them
(a knot, a mean, the levels of a band) is kept, and used again for imputed and for new rows.
"""

from __future__ import annotations

import builtins
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.transforms import TRANSFORMS
from formulaic.utils.cast import as_columns

from ..errors import DataError, ModelError
from .syntax import ALIAS, MAX_TERMS, Factor
from .table import ENORMOUS, MAX_LEVELS

BASES = ("bs", "cc", "cr", "hashed", "poly")
ADVICE = {
    "'xor'": " A power is written **, not ^.",
    "name 'factor'": " A categorical term is written C(x).",
    "name 'ns'": " A natural spline is written cr(x, df=4, constraints='center').",
    "name 'Surv'": " For a survival time, the model is nm.equations.cox(time, event, covariates), "
    "with entry= for delayed entry.",
    "name 'strata'": " Strata are an argument, as in nm.equations.cox(..., strata='centre').",
    "name 'cluster'": " Clusters are an argument, as in nm.aipw(..., cluster='family').",
    "dtype category": " Text and categories take no arithmetic.",
    "'float' and 'bool'": " True and False are 1 and 0 here: write (x == 1).",
    "'invert'": " True and False are 1 and 0 here: write (x == 0).",
}
# A factor on some rows: numbers or levels in a Series, or several columns in a DataFrame.
Values = Any
# Marks values for formulaic: with the contrasts of C(), or as a basis that spans the intercept.
Mark = Callable[[Values], Any]


@dataclass
class Transform:
    """A factor with what it has learnt. Its calls are numbered, and `state` goes by number."""

    factor: Factor
    variables: list[str]
    state: dict[int, Any] = field(default_factory=dict)
    levels: pd.CategoricalDtype | None = None
    row_by_row: bool = True

    def learn(self, frame: pd.DataFrame, context: Mapping[str, Any]) -> tuple[Values, Mark]:
        """The factor on all rows that observe its variables."""
        values, mark = self._run(frame, context, learning=True)
        if values.ndim == 1 and values.dtype.kind not in "biuf":
            values = values.astype("category").cat.remove_unused_categories()
            self.levels = values.dtype
            if (count := len(values.cat.categories)) > MAX_LEVELS:
                raise ModelError(
                    f"The term {self.factor.text} has {count:,} levels, and the limit is "
                    f"{MAX_LEVELS}. Merge levels, or use it as a number."
                )
        # A rank, a lag or a group's mean changes when a row is taken out of its company.
        codes = [x.cat.codes if x.dtype == "category" else x for _, x in frame.items()]
        ends = {int(end) for x in codes for end in (x.argmin(), x.argmax())}
        self.row_by_row = all(
            self._stands_alone([row, row], frame, context, values)
            for row in {len(frame) // 2, len(frame) - 1, *ends}
        )
        return values, mark

    def _stands_alone(
        self, rows: list[int], frame: pd.DataFrame, context: Mapping[str, Any], values: Values
    ) -> bool:
        try:
            alone = self.apply(frame.take(rows).reset_index(drop=True), context)[0].to_numpy()
        except (DataError, ModelError):
            return False
        together = values.take(rows).to_numpy()
        if self.levels is not None or alone.shape != together.shape:
            return np.array_equal(alone, together)
        return np.allclose(alone, together, rtol=1e-9, atol=1e-12 * np.abs(together).max())

    def apply(
        self, frame: pd.DataFrame, context: Mapping[str, Any], extend: bool = False
    ) -> tuple[Values, Mark]:
        """The factor on other rows. With `extend`, a B-spline goes on beyond its bounds."""
        if not self.row_by_row:
            raise ModelError(
                f"The term {self.factor.text} depends on other rows, so it has no value for new "
                "or imputed ones. Make it a column of the data beforehand, or write its cut "
                "points into the formula, as in pd.cut(x, [0, 18, 65, 120])."
            )
        values, mark = self._run(frame, context, extend=extend)
        if self.levels is None:
            return values, mark
        codes = self.levels.categories.get_indexer(values)
        if (codes < 0).any():
            raise DataError(
                f"The term {self.factor.text} takes the level {values[codes < 0].tolist()[0]!r} "
                "in a new or imputed row, and in no observed one. Merge it with another level."
            )
        return pd.Series(pd.Categorical.from_codes(codes, dtype=self.levels)), mark

    def _run(
        self,
        frame: pd.DataFrame,
        context: Mapping[str, Any],
        learning: bool = False,
        extend: bool = False,
    ) -> tuple[Values, Mark]:
        def call(number: int, function: Any, /, *args: Any, **options: Any) -> Any:
            if any(function is TRANSFORMS[name] for name in BASES):
                _check_size(function, args, options)
            if getattr(function, "__is_stateful_transform__", False):
                if extend and function is TRANSFORMS["bs"]:
                    options.setdefault("extrapolation", "extend")
                return function(*args, **options, _state=self.state.setdefault(number, {}))
            if number in self.state:
                return self.state[number]
            value = function(*args, **options)
            if learning and _is_summary(value, len(frame)):
                self.state[number] = value
            return value

        known = {**vars(builtins), **TRANSFORMS, "C": _categorical, **context, "Q": frame.get}
        scope = {**known, **dict(frame.items()), "__call__": call}
        scope |= {ALIAS + name: known[name] for name in self.factor.calls & known.keys()}
        try:
            with np.errstate(all="ignore"):
                values, mark = _unwrap(eval(self.factor.program, scope), frame.index)
        except Exception as error:  # a formula runs the caller's own code, which may raise anything
            reason = str(error).replace(ALIAS, "").rstrip(".")
            advice = "".join(text for sign, text in ADVICE.items() if sign in reason)
            raise ModelError(
                f"The term {self.factor.text} could not be computed: {reason}.{advice}"
            ) from error
        check_defined(self.factor.text, values)
        return values, mark


def check_defined(term: str, values: Values) -> None:
    """A NaN that a transform makes is an error, and never a missing value."""
    bad, what = np.asarray(pd.isna(values)), "NaN"
    if not bad.any() and (values.ndim == 2 or values.dtype.kind == "f"):
        bad, what = np.abs(np.asarray(values)) > ENORMOUS, "infinite or enormous"
    if bad.any():
        count = bad.reshape(len(bad), -1).any(axis=1).sum()
        raise DataError(
            f"The term {term} is {what} in {count:,} row{'s' * int(count > 1)} "
            "whose variables are observed (the log of zero or of a negative number? a value "
            "outside every bin? the first row of a lag?). That is not missingness: change the "
            "transform, or correct those values."
        )


def _is_summary(value: Any, n: int) -> bool:
    """Whether it sums up the rows, as a mean or quantiles do, and is not one value per row."""
    listed = isinstance(value, np.ndarray | pd.Series | pd.Index)
    return np.isscalar(value) or (listed and n not in value.shape)


def _check_size(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> None:
    given = dict(zip(inspect.signature(function).parameters, args, strict=False)) | options
    size = max(
        np.size(given.get("knots", [])), *(given.get(k) or 0 for k in ("df", "degree", "levels"))
    )
    if size > MAX_TERMS:
        raise ValueError(f"It asks for {size:,} columns, and the limit is {MAX_TERMS} columns")


def _categorical(data: Any, contrasts: Any = None, **options: Any) -> Any:
    """C(), with whole numbers labelled as such. Formulaic applies the contrasts later."""
    values = pd.Series(getattr(data, "__wrapped__", data))
    if values.dtype.kind == "f" and (values % 1 == 0).all():
        values = values.astype(np.int64)
    return TRANSFORMS["C"](values, contrasts, **options)


def _unwrap(result: Any, index: pd.Index) -> tuple[Values, Mark]:
    """Whatever a factor's code returns, as pandas values by position."""
    result = result if isinstance(result, FactorValues) else FactorValues(result)
    metadata, values = result.__formulaic_metadata__, as_columns(result)
    mark = partial(_marked, metadata)
    values = getattr(values, "__wrapped__", values)
    if isinstance(values, dict):
        return pd.DataFrame({k: np.asarray(v, float) for k, v in values.items()}, index), mark
    values = pd.Series(getattr(values, "array", values), index)
    return values.astype("category") if metadata.kind.value == "categorical" else values, mark


def _marked(metadata: Any, values: Values) -> Any:
    return FactorValues(values if values.ndim == 1 else dict(values.items()), metadata=metadata)
