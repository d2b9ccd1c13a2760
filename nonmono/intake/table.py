"""Read the columns of a data frame into plain arrays. From here on, rows go by position."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, Mask, Positions
from ..errors import DataError, DataWarning, warn
from . import suspects
from .codes import check_codes
from .storage import clean, to_pandas

MAX_LEVELS = 100
ENORMOUS = 1e100  # a sum of squares of anything larger may overflow
NUMBERS = {"boolean", "decimal", "floating", "integer", "mixed-integer-float"}


@dataclass(frozen=True)
class Column:
    """One variable. NaN marks a missing value; a factor's values are positions in `levels`."""

    values: Array
    levels: tuple[Any, ...] | None = None
    boolean: bool = False
    ordered: bool = False

    @property
    def missing(self) -> Mask:
        return np.isnan(self.values)

    @property
    def width(self) -> int:
        """How many coefficients its main effect has."""
        return len(self.levels) - 1 if self.levels else 1

    def as_factor(self, name: str) -> Column:
        """The same variable with each distinct number as a level."""
        if self.levels is not None:
            return self
        codes, numbers = pd.factorize(self.values, sort=True)
        return _factor(name, codes, [int(x) if x.is_integer() else x for x in numbers.tolist()])

    def equals(self, other: Column) -> bool:
        """Whether both hold the same values, be they stored as numbers or as levels."""
        if (self.levels is None) != (other.levels is None):
            return self.as_factor("").equals(other.as_factor(""))
        return self.levels == other.levels and np.array_equal(
            self.values, other.values, equal_nan=True
        )


@dataclass(frozen=True, eq=False)
class Table:
    """The variables L of an analysis, and the caller's index for the way out.

    In a table of imputed copies, row k is a copy of row `unit[k]` of the table `copied`.
    """

    index: pd.Index
    columns: dict[str, Column]
    notes: tuple[str, ...] = ()
    copied: Table | None = None
    unit: Positions | None = None

    def __len__(self) -> int:
        return len(self.index)

    @property
    def source(self) -> Table:
        """The table as it was observed."""
        return self if self.copied is None else self.copied

    def arrays(self) -> dict[str, Array]:
        """Each column's values, by name."""
        return {name: column.values for name, column in self.columns.items()}

    def copies(self, rows: Positions, values: Mapping[str, Array]) -> Table:
        """A copy of each of `rows`, with the columns in `values` replaced by imputed ones."""
        columns = {
            name: replace(column, values=values[name] if name in values else column.values[rows])
            for name, column in self.columns.items()
        }
        unit = rows if self.unit is None else self.unit[rows]
        return Table(self.index.take(rows), columns, self.notes, self.source, unit)

    def observed(self, names: Iterable[str]) -> Positions:
        """The rows on which all of `names` are observed."""
        missing = np.zeros(len(self), dtype=bool)
        for name in names:
            missing |= self.columns[name].missing
        return np.flatnonzero(~missing)

    def series(self, name: str, rows: Positions) -> pd.Series:
        """Floats or a Categorical on a fresh index. The rows must observe the variable."""
        column = self.columns[name]
        if column.levels is None:
            return pd.Series(column.values[rows])
        codes, levels = column.values[rows].astype(int), pd.Index(column.levels)
        return pd.Series(pd.Categorical.from_codes(codes, levels, column.ordered))

    def frame(self, names: Iterable[str], rows: Positions) -> pd.DataFrame:
        return pd.DataFrame({n: self.series(n, rows) for n in names}, pd.RangeIndex(len(rows)))

    def complete_cases(self) -> Positions:
        """The rows that observe everything, once it is clear that they can stand for the rest."""
        rows = self.observed(self.columns)
        if not len(rows):
            share = {name: column.missing.mean() for name, column in self.columns.items()}
            worst = sorted(share, key=lambda name: -share[name])[:3]
            raise DataError(
                "There are no complete cases, so there is nobody to weight. The most incomplete "
                f"columns are {', '.join(f'{v!r} ({share[v]:.0%} missing)' for v in worst)}. "
                "Leave one out; nm.patterns(data) shows which are never seen together."
            )
        for name, column in self.columns.items():
            if column.levels is not None:
                self.check_levels(name, column.levels, column.values, column.values[rows])
            elif np.ptp(column.values[rows]) == 0:
                only = column.values[rows[0]]
                if (others := ~column.missing & (column.values != only)).any():
                    raise DataError(
                        f"Column {name!r} is constant ({only:g}) among the {len(rows):,} complete "
                        "cases: its other values are seen only in incomplete rows, and no complete "
                        f"case can stand for them.{self.absent_by_design(others)} Otherwise leave "
                        "out this column, or one that makes those rows incomplete."
                    )
        return rows

    def check_levels(self, name: str, levels: Sequence[Any], codes: Array, complete: Array) -> None:
        """No weight can make the `complete` cases stand for a level that none of them has."""
        seen = np.bincount(complete.astype(int), minlength=len(levels))
        if not seen.all():
            raise DataError(
                f"Level {levels[int(seen.argmin())]!r} of {name!r} is seen only in incomplete "
                "rows, so no complete case can stand for it."
                f"{self.absent_by_design(codes == seen.argmin())} Otherwise merge the level with "
                "another, or drop its rows."
            )

    def absent_by_design(self, rows: Mask) -> str:
        """Advice that names the columns which `rows` lack, as if a question had been skipped."""
        share = {name: column.missing[rows].mean() for name, column in self.columns.items()}
        names = " and ".join(repr(name) for name in share if share[name] == max(share.values()))
        return (
            f" {'All' if max(share.values()) == 1 else 'Many'} of those rows lack {names}. If that "
            "is by design, as with a skipped question, the values are not missing at random: fill "
            "in what they mean if that is known, such as 0 cigarettes for a nonsmoker."
        )


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas frame with text for column names, from pandas, Polars or Arrow."""
    if not isinstance(data, pd.DataFrame):
        if hasattr(data, "to_pandas"):
            data = to_pandas(data)
        if not isinstance(data, pd.DataFrame):
            advice = ".collect()" if hasattr(data, "collect") else "pd.DataFrame or pd.read_csv"
            raise DataError(
                "data must be a pandas or Polars DataFrame or an Arrow table, not "
                f"{type(data).__name__}. Use {advice} first."
            )
    if isinstance(data.columns, pd.MultiIndex):
        raise DataError("The columns have several levels of names. Give each column one name.")
    if 0 in data.shape:
        raise DataError(f"The data are empty: {len(data)} rows and {data.shape[1]} columns.")
    return data if data.columns.inferred_type == "string" else data.rename(columns=str)


def select(frame: pd.DataFrame, names: Collection[str]) -> list[str]:
    """`names` in the frame's order, once it is clear that each is there exactly once."""
    present = frame.columns.tolist()
    for name in names:
        if name not in present:
            raise DataError(suspects.explain_absent(name, frame))
        if present.count(name) > 1:
            raise DataError(
                f"{present.count(name)} columns are named {name!r}. Rename or drop all but one."
            )
    return [name for name in present if name in names]


def read_table(
    data: Any, names: Collection[str] | None = None, factors: Collection[str] = ()
) -> Table:
    """Read the columns `names` (all, by default). Those in `factors` are levels, not numbers."""
    frame = as_frame(data)
    if names is None:
        suspects.check_header(frame)
    chosen = select(frame, frame.columns.tolist() if names is None else names)
    suspects.check_shift(frame)
    columns, notes = {}, []
    for name in chosen:
        column = read_column(name, frame[name], declared=name in factors)
        notes += _check_variation(name, column, refuse=names is not None)
        if column.levels is None:
            notes += check_codes(name, column.values, frame.index)
        elif all(type(level) in (int, float) for level in column.levels):
            codes = column.values[~column.missing].astype(int)
            values = np.full(len(frame), np.nan)
            values[~column.missing] = np.array(column.levels)[codes]
            notes += check_codes(name, values, frame.index)
        columns[name] = column.as_factor(name) if name in factors else column
    notes += suspects.check_empty_rows(frame, [column.missing for column in columns.values()])
    return Table(frame.index, columns, tuple(notes))


def _check_variation(name: str, column: Column, refuse: bool) -> list[str]:
    """A column with one value is a tick box, if it is left empty for everybody else.

    An analysis may `refuse` it. A mechanism alone can still model where it is missing.
    """
    share = np.count_nonzero(column.missing) / len(column.values)
    if share == 1:
        raise DataError(f"Column {name!r} is missing in every row. Leave it out.")
    if share == 0 or (low := np.fmin.reduce(column.values)) < np.fmax.reduce(column.values):
        return []
    message = (
        f"Column {name!r} is {f'{low:g}' if column.levels is None else repr(column.levels[0])} "
        f"wherever it is not missing, so it has only one value. If it was left empty ({share:.0%} "
        "of rows) to mean no, those values are not missing at random: give them a value of their "
        "own with .fillna."
    )
    if refuse and share > 0.25:  # with fewer, it may be a visit at which everybody was well
        raise DataError(message)
    return [warn(message, DataWarning)]


def read_labels(name: str, series: pd.Series) -> pd.Series:
    """Labels of clusters or strata, however many. Padding is dropped, and empty text is NaN."""
    series = clean(series)
    if series.dtype.kind in "iuf":
        check_codes(name, series.to_numpy(dtype=float, na_value=np.nan), labels=True)
        return series
    codes, met = pd.factorize(series)
    labels = [label.strip() if isinstance(label, str) else label for label in met]
    if evasive := [label for label in labels if suspects.EVASION.fullmatch(str(label).lower())]:
        warn(
            f"Column {name!r} has the labels {evasive!r}, which look like missing values. Fill "
            "them in, or drop those rows; for now each counts as one group.",
            DataWarning,
        )
    labels = [np.nan if label in ("", ".") else label for label in labels]
    return pd.Series([*labels, np.nan], dtype=object).take(codes).set_axis(series.index)


def read_column(name: str, series: pd.Series, declared: bool = False) -> Column:
    """Numbers and booleans become floats; text and categories become factors.

    Text that is `declared` to be categorical may be digits.
    """
    series = clean(series)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        used = series.array.remove_unused_categories()
        suspects.check_text(name, used.categories.tolist(), declared=True)
        return replace(_factor(name, used.codes, used.categories.tolist()), ordered=used.ordered)
    if dtype.kind in "biuf":
        return _numbers(name, series, boolean=dtype.kind == "b")
    values = series.to_numpy(dtype=object)
    missing = pd.isna(values)
    kind = pd.api.types.infer_dtype(values[~missing])
    if kind in NUMBERS or missing.all():
        numbers = pd.Series(np.where(missing, np.nan, values))
        return _numbers(name, numbers, boolean=kind == "boolean")
    if kind != "string" and not all(isinstance(x, str | Real) for x in values[~missing]):
        odd = next(x for x in values[~missing] if not isinstance(x, str | Real))
        raise DataError(
            f"Column {name!r} holds values of the kind {kind!r}, such as {odd!r}, "
            "which are neither numbers nor levels. Turn it into a number (days since a start, for "
            "a date), or leave it out."
        )
    text = values[~missing] if kind == "string" else np.array([*map(str, values[~missing])], object)
    found, met = pd.factorize(text)
    levels = sorted(map(str, met), key=lambda level: (level.strip(), level))
    suspects.check_text(name, levels, declared and all(level.strip().isalnum() for level in levels))
    codes = np.full(len(values), -1)
    codes[~missing] = pd.Index(levels).get_indexer(met)[found]
    return _factor(name, codes, levels)


def _numbers(name: str, series: pd.Series, boolean: bool) -> Column:
    values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if (wild := np.abs(values) > ENORMOUS).any():
        raise DataError(
            f"Column {name!r} has {wild.sum()} infinite or enormous values, such as "
            f"{values[wild][0]:g}. Correct them, or set them to NaN if they are codes for "
            "missing, as Stata's are."
        )
    return Column(values, boolean=boolean)


def _factor(name: str, codes: Positions, levels: list[Any]) -> Column:
    if len(levels) > MAX_LEVELS:
        advice = (
            "If it is a measurement, use it as a number, not as a category"
            if isinstance(levels[0], Real)
            else "If it is an identifier, a date or free text, leave it out"
        )
        raise DataError(
            f"Column {name!r} has {len(levels):,} levels ({levels[0]!r}, {levels[1]!r}, ...), and "
            f"the limit is {MAX_LEVELS}. {advice}; otherwise merge its levels."
        )
    suspects.check_spelling(name, levels)
    return Column(np.where(codes < 0, np.nan, codes), tuple(levels))
