"""Results of the estimators that impute, with what they know beyond the estimates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array
from ..imputation.plan import Plan
from ..imputation.shift import Shift
from ..intake.table import Table
from .result import Result
from .summary import number


@dataclass(frozen=True, eq=False, repr=False)
class PooledResult(Result):
    """A `Result` from `mice`."""

    _fmi: Array
    _table: Table
    _imputed: Sequence[Mapping[str, Array]]

    @property
    def fmi(self) -> pd.Series:
        """The fraction of missing information about each coefficient."""
        return pd.Series(self._fmi, self._fit.names, copy=True)

    def completed(self) -> list[pd.DataFrame]:
        """The completed data sets, on the data's index, with the variables that the fit used."""
        rows = np.arange(len(self._table))
        tables = (completed(self._table, imputed) for imputed in self._imputed)
        return [table.frame(table.columns, rows).set_axis(table.index) for table in tables]

    def _further_columns(self) -> dict[str, list[str]]:
        return {"FMI": [f"{f:.2f}" for f in self._fmi]}


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedResult(Result):
    """A `Result` from `dr`."""

    _monte_carlo: Array

    @property
    def mcse(self) -> pd.Series:
        """How much each estimate would vary from seed to seed. `bse` includes this error."""
        return pd.Series(self._monte_carlo, self._fit.names, copy=True)

    def _further_columns(self) -> dict[str, list[str]]:
        return {"MC error": [number(x) for x in self._monte_carlo]}


def imputation_facts(plan: Plan, shifts: Sequence[Shift]) -> list[tuple[str, str]]:
    """The lines of a summary that say what was imputed, and how."""
    methods = [f"{t.name} ({len(t.unseen):,}, {t.method})" for t in plan.targets]
    lines = [("Imputed", ", ".join(methods) or "nothing")]
    moved = []
    for shift in shifts:
        name, binary = shift.target.name, shift.target.method == "logistic"
        scale = f"the log odds of {name}" if binary else f"log({name})" if shift.log else name
        moved.append(f"{scale} by {shift.delta:+g}")
    return lines + [("MNAR shift", f"where missing, {'; '.join(moved)}")] * bool(moved)


def completed(table: Table, imputed: Mapping[str, Array]) -> Table:
    """The table with each variable's missing values replaced by those `imputed`."""
    values = {name: table.columns[name].values.copy() for name in imputed}
    for name, x in values.items():
        x[np.isnan(x)] = imputed[name]
    return table.copies(np.arange(len(table)), values)
