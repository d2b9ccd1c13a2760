"""Can this fit be trusted? Everything that the data can say about the weights, in one call."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..mechanisms.base import Fitted
from ..mechanisms.specification import OMITTED, pooling_test, score_test, unmodelled
from .diagnostic_plot import draw
from .mechanism import Mechanism, facts, unwrap
from .result import Result, mechanism_of
from .summary import Summary, p_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNTESTABLE = (
    "No diagnostic can test MAR itself: whether missingness depends on the values that are "
    "missing. These check the model of the mechanism, given MAR."
)
QUANTILES = {"min": 0, "25%": 0.25, "median": 0.5, "75%": 0.75, "99%": 0.99, "max": 1}
BALANCE = ["rows", "own", "complete", "weighted", "gap_before", "gap_after", "z"]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """What `diagnose` found. It shows itself as a table, and `plot` draws it.

    Attributes
    ----------
    mechanism : Mechanism
        The mechanism that was examined.
    patterns : DataFrame
        The pattern table, with the model that each pattern was given.
    weights : Series
        Quantiles of the complete cases' 1 / pi_1; their `sum`, which should be near the number
        of rows; the `effective_size`, (sum w)^2 / sum w^2; the `largest_share` of the total; and
        the `least_pi_1`.
    balance : DataFrame
        By pattern and term: the mean in the pattern's `own` rows, in the `complete` cases, and in
        those `weighted` by pi_m / pi_1; the gaps from the first to the other two, in standard
        deviations; and `z`, the weighted gap over a rough standard error.
    tests : DataFrame
        Score tests for omitted squares, interactions and both ("quadratic"), and a test of the
        variables that pooling left out. A test with 0 df had too few rows, or nothing to test.
    """

    mechanism: Mechanism
    patterns: pd.DataFrame
    weights: pd.Series
    balance: pd.DataFrame
    tests: pd.DataFrame

    def summary(self) -> Summary:
        """The weights, the tests, each pattern's worst balance, and the cautions."""
        fitted, notes = unwrap(self.mechanism)
        w, layout = self.weights, fitted.layout
        lines = [
            *facts(fitted),
            ("Quantiles", ", ".join(f"{name} {w[name]:.2f}" for name in list(QUANTILES)[1:-1])),
            (
                "Positivity",
                f"least pi_1 {w['least_pi_1']:.3f}; largest weight {w['largest_share']:.1%} of "
                f"the total; weights sum to {w['sum']:,.0f}",
            ),
        ]
        for name, test in self.tests.iterrows():
            found = (
                f"chi-squared {test.statistic:.1f} on {test.df:.0f} df, p {p_value(test.p_value)}"
            )
            lines.append(
                (f"Test: {name}", found if test.df else "nothing to test, or too few rows")
            )
        rows = {}
        for group in layout.groups:
            rows[group.label] = [f"{group.count:,}", "", "", "", ""]
            if group.label in self.balance.index.get_level_values("pattern"):
                own = self.balance.xs(group.label)
                worst = own.iloc[int(own["z"].abs().to_numpy().argmax())]
                gaps = [f"{worst.gap_before:.2f}", f"{worst.gap_after:.2f}", f"{worst.z:.1f}"]
                rows[group.label][1:] = [worst.name, *gaps]
        columns = ["rows", "least balanced", "gap before", "after", "z"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        title = f"Diagnostics for the mechanism of {', '.join(layout.table.columns)}"
        return Summary(title, lines, table, [*notes, UNTESTABLE])

    def plot(self) -> Figure:
        """Draw the distribution of the weights, and balance before and after weighting."""
        return draw(unwrap(self.mechanism)[0].weights, self.weights, self.balance)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def diagnose(fit: Result | Mechanism) -> Diagnostics:
    """Examine the weights, positivity, balance and the model of the mechanism.

    If that model is right, the complete cases weighted by pi_m / pi_1 resemble the rows of
    pattern m in everything that it observes. No diagnostic can test MAR itself.

    Parameters
    ----------
    fit : Result or Mechanism
        From `ipw`, `aipw` or `dr`, or a fitted mechanism.

    Returns
    -------
    Diagnostics

    Examples
    --------
    >>> import nonmono as nm
    >>> fit = nm.aipw("weight ~ age + gained + smoker", nm.datasets.births())
    >>> nm.diagnose(fit).tests.index.tolist()
    ['squares', 'interactions', 'quadratic', 'pooling']
    """
    mechanism = mechanism_of(fit, "diagnose")
    fitted, _ = unwrap(mechanism)
    w = fitted.weights
    weights = dict(zip(QUANTILES, np.quantile(w, list(QUANTILES.values())), strict=True)) | {
        "sum": w.sum(),
        "effective_size": w.sum() ** 2 / (w @ w),
        "largest_share": w.max() / w.sum(),
        "least_pi_1": 1 / w.max(),
    }
    tests = {name: score_test(fitted, name) for name in OMITTED}
    tests["pooling"] = pooling_test(fitted)
    table = pd.DataFrame(
        [(test.statistic, test.df, test.p_value) for test in tests.values()],
        index=pd.Index(tests, name="omitted"),
        columns=["statistic", "df", "p_value"],
    )
    return Diagnostics(mechanism, mechanism.patterns, pd.Series(weights), _balance(fitted), table)


def _balance(mechanism: Fitted) -> pd.DataFrame:
    """Main effects and squares. The fit all but forces the former to balance, unless pooled."""
    layout, terms = mechanism.layout, mechanism.layout.terms
    complete, continuous = layout.block(0), terms.continuous
    labels, names, rows = [], [], []
    for g, group in enumerate(layout.groups):
        own, v = layout.block(g + 1), mechanism.stands_for(g)
        v = v / v.sum()
        left_out, seen = unmodelled(layout, g)
        values = {j: own[:, j] for j in layout.columns[g].tolist() if 0 < j < terms.n_main}
        values |= {j: own[seen[:, k], j] for k, j in enumerate(left_out.tolist())}
        for j, z in sorted(values.items()):
            raw = [x * terms.scale[j] + terms.centre[j] for x in (z, complete[:, j])]
            pairs = {terms.names[j]: raw}
            if j in continuous:
                pairs[f"z({terms.names[j]})^2"] = [z**2, complete[:, j] ** 2]
            for name, (mine, theirs) in pairs.items():
                means, sd = np.array([mine.mean(), theirs.mean(), v @ theirs]), theirs.std()
                if not sd > 0:
                    continue
                spread = max(v @ (theirs - means[2]) ** 2, mine.var(), 1e-6 * sd**2)
                z_value = (means[0] - means[2]) / np.sqrt(spread * (1 / len(mine) + v @ v))
                labels.append(group.label)
                names.append(name)
                rows.append([len(mine), *means, *((means[0] - means[1:]) / sd), z_value])
    index = pd.MultiIndex.from_arrays([labels, names], names=["pattern", "term"])
    return pd.DataFrame(rows, index, BALANCE)
