"""How the rows were sampled: with unequal weights, in clusters, within strata, or none of these."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, Positions, sandwich, totals
from ..errors import Caution, DataError, DataWarning, ModelError
from .codes import check_codes
from .storage import clean
from .table import Column, Table, as_frame, read_column, read_labels, select

FEW_CLUSTERS = 15


@dataclass(frozen=True)
class Sampling:
    """Each row's weight and cluster, and each cluster's stratum.

    Clusters and strata are numbered from 0. Clusters are nested in strata: one label in two strata
    makes two clusters. With strata and no clusters, each row is a cluster.
    """

    weight_name: str | None = None
    weight: Array | None = None
    cluster_name: str | None = None
    cluster: Positions | None = None
    strata_name: str | None = None
    stratum: Positions | None = None

    @classmethod
    def read(
        cls, data: Any, sampling_weights: str | None, cluster: str | None, strata: str | None = None
    ) -> Sampling:
        weight = codes = stratum = None
        if sampling_weights is not None:
            column = read_column(
                sampling_weights, _whole(data, sampling_weights, "sampling_weights")
            )
            weight = column.values
            check_codes(sampling_weights, weight)
            if column.levels is not None or not (weight > 0).all():
                raise DataError(
                    f"The sampling weights {sampling_weights!r} must all be positive numbers. "
                    "Drop the rows with a weight of 0: they are not in the sample."
                )
        if cluster is not None:
            codes = read_groups(data, cluster, "cluster")
        if strata is not None:
            of_row = read_groups(data, strata, "strata")
            within = np.arange(len(of_row)) if codes is None else codes
            codes, pairs = pd.factorize(within * (of_row.max() + 1) + of_row)
            stratum = pairs % (of_row.max() + 1)
        return cls(sampling_weights, weight, cluster, codes, strata, stratum)

    @property
    def lonely(self) -> int:
        """The number of strata that have a single cluster."""
        return 0 if self.stratum is None else int((np.bincount(self.stratum) == 1).sum())

    def weights(self, rows: Positions) -> Array:
        return np.ones(len(rows)) if self.weight is None else self.weight[rows]

    def added_to(self, table: Table) -> Table:
        """L with the sampling weight: who is sampled often predicts who answers."""
        if self.weight is None or self.weight_name is None or np.ptp(self.weight) == 0:
            return table
        return replace(table, columns={**table.columns, self.weight_name: Column(self.weight)})

    def covariance(
        self, residuals: Array, bread: Array, used: Positions
    ) -> tuple[Array, float, list[Caution]]:
        """The sandwich, its degrees of freedom and any caution. Residual i is of row `used[i]`.

        The degrees of freedom are the clusters less the strata, among the rows used.
        """
        if self.cluster is None:
            return sandwich(residuals, bread), np.inf, []
        cluster, size = self.cluster[used[: len(residuals)]], self.cluster.max() + 1
        sums = totals(residuals, cluster, size)
        count, messages = len(np.unique(self.cluster[used])), []
        if self.stratum is None:
            df, design = count - 1, f"{self.cluster_name!r} has only {count} clusters"
            if df < 1:
                raise DataError(
                    f"{self.cluster_name!r} makes one cluster, and a variance needs more."
                )
            sums *= np.sqrt(count / df)
        else:
            df = count - len(np.unique(self.stratum[self.cluster[used]]))
            design = f"The clusters and strata leave only {df} degrees of freedom"
            if df < 1:
                raise DataError(
                    f"Each stratum of {self.strata_name!r} has one cluster, and a variance needs "
                    "more. Strata contain clusters: check that the two are not exchanged."
                )
            sums = _within_strata(sums, self.stratum)
            if lonely := self.lonely:
                messages.append(
                    f"In {self.strata_name!r}, {lonely} of the strata have a single cluster. Each "
                    "is compared with the mean of all clusters, which is conservative. Merge such "
                    "a stratum with a similar one."
                )
        if df + 1 < FEW_CLUSTERS:
            messages.append(f"{design}: intervals may be too narrow.")
        return sandwich(sums, bread), df, [Caution(text, DataWarning) for text in messages]

    def facts(self) -> list[tuple[str, str]]:
        parts = [f"weighted by {self.weight_name}"] if self.weight is not None else []
        if self.stratum is not None:
            parts.append(f"{self.stratum.max() + 1:,} strata of {self.strata_name}")
        if self.cluster is not None and self.cluster_name is not None:
            parts.append(f"{self.cluster.max() + 1:,} clusters of {self.cluster_name}")
        intervals = ", t intervals" * (self.cluster is not None)
        return [("Sampling", "; ".join(parts) + intervals)] if parts else []


def _within_strata(sums: Array, stratum: Positions) -> Array:
    """sqrt(n_h / (n_h - 1)) (t - mean_h t) for the total t of each of a stratum's n_h clusters.

    Every sampled cluster counts, with a total of 0 if it has no complete case: the complete cases
    are a domain of the survey. The only cluster of a stratum keeps its total, whose mean is 0.
    """
    n = np.bincount(stratum)[stratum, None]
    means = totals(sums, stratum)[stratum] / n
    return np.where(n > 1, (sums - means) * np.sqrt(n / np.maximum(n - 1, 1)), sums)


def read_groups(data: Any, name: str, argument: str) -> Positions:
    """A number from 0 up for each distinct label in a column of the study's design."""
    return pd.factorize(_whole(data, name, argument))[0]


def _whole(data: Any, name: str, argument: str) -> pd.Series:
    if not isinstance(name, str):
        raise ModelError(f"{argument} must be the name of a column, not {type(name).__name__}.")
    frame = as_frame(data)
    series = frame[select(frame, [name])[0]]
    series = clean(series) if argument == "sampling_weights" else read_labels(name, series)
    if missing := int(series.isna().sum()):
        raise DataError(
            f"Column {name!r} ({argument}) is missing in {missing:,} row{'s' * (missing > 1)}. It "
            "is part of the study's design, and must be known for every row: fill it in, or drop "
            "such rows."
        )
    return series
