"""The data as every mechanism wants them: rows sorted by pattern, and each pattern's terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, Positions, independent
from ..errors import DataError, ModelError
from ..intake.patterns import Patterns
from ..intake.table import Table
from .pooling import ROWS_PER_COEFFICIENT, Group, PoolSpec, is_automatic, pool_patterns
from .terms import Terms, TermSpec

MAX_COEFFICIENTS = 2000


@dataclass(frozen=True)
class Layout:
    """Rows stand in blocks: block 0 is the complete cases, and block g + 1 is group g.

    Block b is rows `edges[b]` to `edges[b + 1]`, which were rows `order[...]` of the data.
    Group g's model uses the columns `columns[g]` of `terms`. All coefficients stand in one
    vector gamma, group after group, on the standardised scale.

    `spec` asked for the further terms. If pooling was `automatic`, the `plain` groups had too few
    rows for them. The `redundant` terms were left out of some model, to which they added nothing.
    """

    table: Table
    patterns: Patterns
    groups: tuple[Group, ...]
    order: Positions
    edges: tuple[int, ...]
    terms: Terms
    columns: tuple[Positions, ...]
    spec: TermSpec
    automatic: bool
    redundant: tuple[int, ...]
    plain: tuple[int, ...]

    @property
    def n_complete(self) -> int:
        return self.edges[1]

    def block(self, b: int) -> Array:
        return self.terms.values[self.edges[b] : self.edges[b + 1]]

    @cached_property
    def term(self) -> Positions:
        """The term of each coefficient."""
        return np.concatenate([np.zeros(0, dtype=np.intp), *self.columns])

    @cached_property
    def group(self) -> Positions:
        """The group of each coefficient."""
        return np.repeat(np.arange(len(self.columns)), [len(c) for c in self.columns])

    def matrix(self, gamma: Array) -> Array:
        """gamma as terms by groups, so that rows @ matrix holds every linear predictor."""
        matrix = np.zeros((len(self.terms.names), len(self.groups)))
        matrix[self.term, self.group] = gamma
        return matrix

    def start(self) -> Array:
        """Each intercept at the logit of its pattern's share, and no slopes: always feasible."""
        share = np.array([group.count for group in self.groups]) / len(self.order)
        return np.where(self.term == 0, np.log(share / (1 - share))[self.group], 0.0)

    def to_reported(self) -> Array:
        """The matrix that takes gamma to the variables' own units."""
        centre, scale = self.terms.centre[self.term], self.terms.scale[self.term]
        own_intercept = (self.term == 0)[:, None] & (self.group[:, None] == self.group)
        return np.diag(1 / scale) - own_intercept * (centre / scale)

    def labels(self) -> list[tuple[str, str]]:
        """The pattern and the term of each coefficient."""
        pairs = zip(self.group, self.term, strict=True)
        return [(self.groups[g].label, self.terms.names[j]) for g, j in pairs]

    def unsort(self, values: Array) -> Array:
        """Put the first rows of the layout back in the data's order, with 0 for the others."""
        full = np.zeros((len(self.order), *values.shape[1:]))
        full[self.order[: len(values)]] = values
        return full


def lay_out(
    table: Table,
    pool: PoolSpec,
    spec: TermSpec,
    grouping: Callable[[Patterns, PoolSpec, Mapping[str, int]], list[Group]] = pool_patterns,
) -> Layout:
    """Find and pool the patterns, and build their terms. A model may have its own `grouping`."""
    n_complete = len(table.observed(table.columns))
    patterns = Patterns.find({name: column.missing for name, column in table.columns.items()})
    widths = {name: column.width for name, column in table.columns.items()}
    groups = grouping(patterns, pool, widths)
    _check_size(sum(1 + sum(widths[name] for name in g.variables) for g in groups))

    block = np.zeros(len(patterns.lacks), dtype=np.int16)
    for b, group in enumerate(groups, start=1):
        block[list(group.members)] = b
    order = np.argsort(block[patterns.of_row], kind="stable")
    edges = np.cumsum([0, n_complete, *(group.count for group in groups)])
    terms = Terms.main_effects(table, order, n_complete).extend(spec, table, order)
    automatic = is_automatic(pool)
    columns, redundant, plain = _choose_terms(terms, groups, n_complete, automatic)
    _check_size(sum(map(len, columns)))
    return Layout(
        table, patterns, tuple(groups), order, tuple(edges.tolist()), terms, columns,
        spec, automatic, redundant, plain,
    )  # fmt: skip


def _choose_terms(
    terms: Terms, groups: list[Group], n_complete: int, ration: bool
) -> tuple[tuple[Positions, ...], tuple[int, ...], tuple[int, ...]]:
    """Each group's columns, the redundant terms, and the groups kept to their main effects."""
    complete = terms.values[:n_complete]
    gram = complete.T @ complete
    chosen, redundant, plain = [], set(), []
    everything_counts = independent(gram).all()
    for g, group in enumerate(groups):
        columns = terms.observed_by(group.variables)
        if n_complete <= (n_main := (columns < terms.n_main).sum()):
            raise DataError(
                f"There are only {n_complete} complete cases, too few for the {n_main} "
                f"coefficients of pattern '{group.label}'. Use fewer variables or levels."
            )
        if not everything_counts:
            keep = independent(gram[columns][:, columns])
            redundant |= set(columns[~keep].tolist())
            columns = columns[keep]
        too_few = min(group.count, n_complete) < ROWS_PER_COEFFICIENT * len(columns)
        if ration and too_few and columns[-1] >= terms.n_main:
            columns = columns[columns < terms.n_main]
            plain.append(g)
        chosen.append(columns)
    return tuple(chosen), tuple(sorted(redundant)), tuple(plain)


def _check_size(coefficients: int) -> None:
    if coefficients > MAX_COEFFICIENTS:
        raise ModelError(
            f"The mechanism would have {coefficients:,} coefficients, and the limit is "
            f"{MAX_COEFFICIENTS:,}. Use pool='auto', or fewer variables or terms."
        )
