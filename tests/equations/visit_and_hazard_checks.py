"""What the tests of the survival and repeated-measures equations share."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import nonmono as nm
from nonmono.equations.base import Equation
from nonmono.estimators.problem import read_inputs
from nonmono.simulate import Pattern, ampute

R = Path(__file__).parents[1] / "r"
TERMS = "qsmk + age + C(exercise) + np.log(cholesterol)"
# Nonmonotone, and dependent on the outcome, so that complete cases are biased.
SURVIVAL_MECHANISM = [
    Pattern("x", {"died": -1.0, "arm": 0.6, "years": 0.2}, intercept=-1.7),
    Pattern("arm", {"died": -0.6, "x": 0.4}, intercept=-1.9),
    Pattern(["years", "died"], {"arm": -0.5, "x": -0.3}, intercept=-2.3),
]


def frozen(name):
    return json.loads((R / f"{name}.json").read_text("utf-8"))


def weighted_nhefs():
    """The data of tests/r/hazards.R."""
    data = nm.datasets.nhefs()
    row = np.arange(1, len(data) + 1)
    data["w"] = 1 + row % 7 / 2 + data.death * (row % 3)
    data["coarse"] = np.ceil(np.sqrt(data.months)) ** 2
    data["exit"] = data.age + data.months / 12
    data["gap"] = (data.wt71 + data.coarse * 0.7) - data.wt71
    data["entry"] = row % 5 / 5 * data.coarse
    data["start"] = row % 2 * np.floor(np.sqrt(data.coarse) / 2) ** 2
    data["pair"], data["set"] = row // 2, row // 5
    return data.dropna(subset="cholesterol")


def follow_up(rng, hazard, n=1000):
    """Synthetic times with a constant hazard(arm, x), censored at random and at 3 years."""
    arm = rng.binomial(1, 0.5, n)
    x = rng.uniform(-1, 1, n) + 0.4 * arm
    death, loss = rng.exponential(1 / hazard(arm, x)), np.minimum(rng.exponential(6, n), 3)
    return pd.DataFrame(
        {"years": np.minimum(death, loss), "died": (death <= loss) * 1, "arm": arm, "x": x}
    )


def check_derivatives(model, data):
    """Away from the root: the Jacobian, and that row i is the derivative with respect to w_i."""
    table = read_inputs(model, data, (), None, None, None)[2]
    rows, rng = table.complete_cases(), np.random.default_rng(0)
    equation, w = model.bind(table, rows), rng.uniform(1, 4, len(rows))
    beta = equation.start(w)
    beta = beta + rng.uniform(-0.03, 0.03, len(beta))
    numerical = Equation.jacobian(equation, beta, w)
    assert_allclose(equation.jacobian(beta, w), numerical, atol=1e-7 * np.abs(numerical).max())
    check_weight_derivatives(equation, beta, w)


def check_weight_derivatives(equation, beta, w):
    M = equation.contributions(beta, w)
    for i in range(20):
        nudge = 1e-3 * (np.arange(len(w)) == i)
        up, down = (v @ equation.contributions(beta, v) for v in (w + nudge, w - nudge))
        assert_allclose((up - down) / 2e-3, M[i], atol=1e-6 * np.abs(M).max())


def assert_same(fit, other, scale=1.0):
    assert_allclose(fit.params, other.params * scale, rtol=1e-6)
    assert_allclose(fit.bse, other.bse * scale, rtol=1e-6)


def coverage(model, draw, mechanism, truth, n=1000, replicates=1000):
    """The percentage of 95% intervals that cover each coefficient. A failed fit is an error."""
    rng, hits = np.random.default_rng(0), np.zeros((2, len(truth)))
    rows = ampute(draw(rng, n * replicates), mechanism, rng=rng)
    for first in range(0, len(rows), n):
        data = rows.iloc[first : first + n]
        # A test at the 1% level warns of some sound samples, and their intervals count too.
        with warnings.catch_warnings(action="ignore", category=nm.NonmonoWarning):
            aipw = nm.aipw(model, data)
            ipw = nm.ipw(model, data, mechanism=aipw.mechanism)
        for row, fit in enumerate([ipw, aipw]):
            hits[row] += np.abs(fit.params.to_numpy() - truth) <= 1.959964 * fit.bse.to_numpy()
    return pd.DataFrame(100 * hits / replicates, ["IPW", "AIPW"], aipw.params.index)


def assert_covers(percent):
    print(percent)
    assert ((percent >= 93) & (percent <= 97)).all(axis=None)
