"""What models of a hazard share: follow-up times, events and strata."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, Positions, totals
from ..errors import DataError, ModelError
from ..intake.formula import Formula
from ..intake.sampling import read_groups
from ..intake.table import MAX_LEVELS, Column, Table, read_column, select
from .base import Equation, Model, Variables
from .design import Design
from .outcomes import Choice, indicator
from .risksets import RiskSets

# On a design of mean square 1, information this small beside its usual size is none at all.
NO_INFORMATION = 1e-10
# Strata are small if there are many, and a case with an event is a tenth of its own risk set.
MANY_STRATA, SMALL = 15, 0.1


class HazardModel(Model):
    """The columns and terms of a model for a right-censored time.

    `groups` holds each row's code in those columns of `strata` that are not variables of L.
    """

    def __init__(
        self,
        time: str,
        event: str,
        covariates: str,
        strata: str | Sequence[str],
        entry: str | None,
        event_value: Any,
        method: str,
    ) -> None:
        self.time, self.event, self.entry, self.event_value = time, event, entry, event_value
        self.times = [time] if entry is None else [entry, time]
        self.strata: list[Any] = list(strata) if isinstance(strata, list | tuple) else [strata]
        self.groups: dict[str, Positions] = {}
        for name in (*self.times, event, *self.strata):
            if not isinstance(name, str):
                raise ModelError(
                    "time, event, entry and strata must be names of columns, not "
                    f"{type(name).__name__}."
                )
        self.covariates = Formula(covariates)
        if not any(self.covariates.terms):
            raise ModelError("covariates has no term. Give a formula such as 'age + smoker'.")
        if () not in self.covariates.terms:  # the baseline hazard is an intercept, wanted or not
            self.covariates = Formula(f"{covariates} + 1")
        self.formulas = (self.covariates,)
        terms = " ".join(covariates.split()).lstrip("~ ")
        self.title = f"({', '.join(self.times)}, {event}) ~ {terms} ({method})"

    def for_data(self, frame: pd.DataFrame) -> HazardModel:
        """Strata such as matched pairs are too many to be a factor in any other model."""
        select(frame, [*self.times, self.event, *self.strata])
        self._require_censored(frame)
        model = copy.copy(self)
        model.groups = {}
        for name in self.strata:
            count = frame[name].nunique()
            tiny = count >= max(MANY_STRATA, SMALL * len(frame)) and frame[name].notna().all()
            if count > MAX_LEVELS or tiny:
                model.groups[name] = read_groups(frame, name, "strata")
        return model

    def _require_censored(self, frame: pd.DataFrame) -> None:
        """Refuse data in which censoring was recorded by leaving the event or the time empty."""
        event = read_column(self.event, frame[self.event], declared=self.event_value is not None)
        seen = event.levels or np.unique(event.values[~event.missing]).tolist()
        if len(seen) == 1 and event.missing.any():
            raise DataError(
                f"The event {self.event!r} is {seen[0]!r} wherever it is not missing. If the other "
                "rows are censored, they are not missing at random: give them a value of their "
                "own, such as 0."
            )
        unknown = read_column(self.time, frame[self.time]).missing
        if len(seen) > 1 and unknown.any() and unknown[self.read_event(event)[0] == 0].mean() > 0.9:
            raise DataError(
                f"The time {self.time!r} is missing for nearly all the censored rows. These are "
                "not missing at random: fill in the time at which follow-up ended."
            )

    def read_event(self, column: Column) -> tuple[Array, Choice]:
        """1 for an event and 0 for a censored time, and which value the event is."""
        seen = np.unique(column.values[~column.missing]).tolist()
        if column.levels is None and self.event_value is None and not set(seen) <= {0, 1}:
            values = ", ".join(f"{value:g}" for value in seen[:5]) + ", ..." * (len(seen) > 5)
            raise DataError(
                f"The event {self.event!r} must be 1 for an event and 0 for a censored time, but "
                f"it {'is coded 1 and 2' if seen == [1, 2] else f'holds {values}'}. Name the "
                "code of the event with event_value=, and give the column after the time."
            )
        return indicator("event", self.event, column, self.event_value)

    def variables(self, columns: Collection[str]) -> Variables:
        strata = [name for name in self.strata if name not in self.groups]
        covariates = [*self.times[:-1], *self.covariates.variables(columns), *strata]
        for name in (self.time, self.event):
            if name in [*covariates, *self.strata] or self.time == self.event:
                raise ModelError(
                    f"{name!r} has two roles. The time and the event are different columns, and "
                    "as they are known only when follow-up ends, neither is a covariate or stratum."
                )
        factors = [*self.covariates.factors(), *strata]
        if self.event_value is not None:
            factors.append(self.event)
        return Variables([self.time, self.event], covariates, factors)


class HazardEquation(Equation):
    """An equation that is a sum over risk sets. X is the design, centred within each stratum.

    `person` tells apart the people of whom rows are imputed copies. `size` is the number of people
    at risk at each event, and `share` the mean of 1 / size, where there is someone to compare with.
    """

    design: Design

    def __init__(self, model: HazardModel, table: Table, rows: Positions) -> None:
        self.model, self.table = model, table
        self.person = rows if table.unit is None else table.unit[rows]
        self.stratum = _read_strata(model, table, rows, self.person)
        self.strata = int(self.stratum.max()) + 1
        self.sets = RiskSets(*_read_times(model, table, rows), self.stratum)
        event, choice = model.read_event(table.columns[model.event])
        self.event = event[rows] * (self.sets.enter < self.sets.leave)
        if not (events := int(self.event.sum())):
            raise DataError(
                f"There are no events among the {len(rows):,} complete cases, so no hazard can be "
                f"estimated. Check that the event is {choice}."
            )
        self.design = Design.of(model.covariates, table, rows).without_intercept()
        self.names, self.report, self.choices = self.design.names, self.design.report, [choice]
        # A stratum has its own baseline, so centring changes nothing but the rounding error.
        means = totals(self.design.X, self.stratum, self.strata)
        self.X = self.design.X - (means / np.bincount(self.stratum)[:, None])[self.stratum]

        copies = np.bincount(self.person)[self.person]
        self.size = self.sets.at_risk(1 / copies)[self.sets.leave[self.event > 0]]
        self.share = np.average(1 / self.size, weights=(self.size > 1.5) + 1e-12)
        self.small = self.strata >= MANY_STRATA and self.share > SMALL
        self.by_stratum = bool(self.small and copies.max() == 1)
        self.facts = [("Event", f"{choice}, in {events:,} of the complete cases")]
        if model.strata:
            strata = f"{self.strata:,}, by {' and '.join(model.strata)}"
            self.facts += [("Strata", strata + "; small, so each is a cluster" * self.by_stratum)]

    def signed_jacobian(self, beta: Array, w: Array, c: Array) -> Array:
        """A risk set takes no negative weight, so go from w towards c along the tangent."""
        here, nudge = self.jacobian(beta, w), 1e-6
        return here + (self.jacobian(beta, w + nudge * (c - w)) - here) / nudge

    def start(self, w: Array) -> Array:
        return np.zeros(len(self.names))

    @abstractmethod
    def residuals(self, beta: Array, w: Array) -> Array:
        """The derivative of the weighted equation with respect to each case's weight."""

    def contributions(self, beta: Array, w: Array) -> Array:
        """The residuals, except that a small stratum gives all of its own to its first case.

        The residuals of those at risk together are correlated. Taken as independent, they would
        give half of the right variance for matched pairs.
        """
        M = self.residuals(beta, w)
        if not self.by_stratum:
            return M
        first, gathered = np.unique(self.stratum, return_index=True)[1], np.zeros_like(M)
        gathered[first] = totals(w[:, None] * M, self.stratum, self.strata) / w[first, None]
        return gathered

    def require_variation(self, information: Array) -> None:
        """Refuse a term that no risk set can tell about. `information` is scaled to be about 1."""
        values, vectors = np.linalg.eigh(information)
        if values[0] < NO_INFORMATION:
            raise DataError(
                f"The term {self.design.leading(vectors[:, 0])} does not vary among the complete "
                "cases who are at risk together, so its coefficient cannot be estimated. Leave it "
                "out: a variable that defines the strata cannot also be a term."
            )


def _read_times(model: HazardModel, table: Table, rows: Positions) -> tuple[Array | None, Array]:
    """When each case enters, if not at 0, and when its follow-up ends."""
    for name in model.times:
        if (column := table.columns[name]).levels is not None or column.boolean:
            raise DataError(
                f"The time {name!r} must be a number, but it holds "
                f"{list((column.levels or (False, True))[:3])!r}. The time comes first, then the "
                "event."
            )
    time = table.columns[model.time].values
    if model.entry is None:
        if (negative := time < 0).any():
            raise DataError(
                f"The time {model.time!r} is negative in {negative.sum():,} rows, such as "
                f"{time[negative][0]:g}. It is the length of follow-up: correct those values, or "
                "set them to NaN if they are unknown."
            )
        return None, time[rows]
    # Only observed times are held to their order. Imputed ones that break it are never at risk.
    start, end = (table.source.columns[name].values for name in model.times)
    if (early := (end < start) & ~np.isclose(end, start, rtol=1e-8, atol=0)).any():
        raise DataError(
            f"The time {model.time!r} comes before the entry {model.entry!r} in {early.sum():,} "
            f"rows, such as {end[early][0]:g} and {start[early][0]:g}. Both are on one scale, such "
            "as age: with entry=, the time is when follow-up ends, not its length."
        )
    return table.columns[model.entry].values[rows], time[rows]


def _read_strata(model: HazardModel, table: Table, rows: Positions, person: Positions) -> Positions:
    """A number from 0 up for each combination of the levels of the strata."""
    stratum = np.zeros(len(rows), dtype=np.intp)
    for name in model.strata:
        apart = name in model.groups
        codes = model.groups[name][person] if apart else table.columns[name].values[rows]
        stratum = pd.factorize(stratum * (codes.max() + 1) + codes)[0]
    return stratum
