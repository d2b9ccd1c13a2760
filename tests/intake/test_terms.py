"""A term means the same on the complete cases, on imputed copies and on new rows."""

import pickle
import tracemalloc

import formulaic
import numpy as np
import pandas as pd
import pytest

import nonmono as nm
from nonmono.intake.formula import Formula
from nonmono.intake.table import read_table

KEPT = [
    "center(age)",
    "scale(age):smoker",
    "I(age - age.mean())",
    "I((age - np.mean(age)) / age.std())",
    "I(age > age.median()) * site",
    "age.clip(*age.quantile([0.1, 0.9]))",
    "C(np.digitize(age, np.quantile(age, [0.3, 0.6])), contr.sum)",
    "pd.cut(age, age.quantile([0, 0.5, 1]), include_lowest=True)",
    "bs(age, df=5) + poly(age / 10, 2):smoker",
    "cr(age, df=3, constraints='center'):site",
    "0 + hashed(age, levels=3)",
    "age.apply(lambda age: age**0.5)",
    "C(C(site), contr.sum)",
    "I(C(age > 40) * 2)",
    "np.where(C(age > 40) == 1, age, 0)",
]
OF_OTHER_ROWS = [
    "age.rank()",
    "C(pd.qcut(age, 3, labels=False))",
    "pd.cut(age, 3)",
    "I(age.groupby(age > 40).transform('mean'))",
    "age.shift(1, fill_value=0)",
    "age.cumsum()",
    "standardised(age)",
]


def standardised(x):
    return (x - x.mean()) / x.std()


def on_every_row(terms, full):
    return formulaic.model_matrix(terms, full, context={"pd": pd, "standardised": standardised})


@pytest.mark.parametrize("terms", KEPT + OF_OTHER_ROWS)
def test_a_term_is_worked_out_from_all_rows_that_observe_it(full, clean, terms):
    table, expected = read_table(clean), on_every_row(terms, full)
    rows = table.complete_cases()
    values, coding = Formula(terms).evaluate(table, rows)
    assert coding.names == tuple(expected.columns)
    np.testing.assert_allclose(values, expected.to_numpy(float)[rows], atol=1e-12)
    copies = table.copies(rows[::-2], {"y": np.zeros(len(rows[::-2]))})
    np.testing.assert_allclose(Formula(terms).evaluate(copies, np.arange(9))[0], values[::-2][:9])


@pytest.mark.parametrize("terms", KEPT)
def test_predict_keeps_what_the_term_learnt(full, clean, terms):
    fit = pickle.loads(pickle.dumps(nm.ipw(f"y ~ {terms}", clean)))
    expected = on_every_row(terms, full).to_numpy(float) @ fit.params.to_numpy()
    np.testing.assert_allclose(fit.predict(full[:3]).estimate, expected[:3])


@pytest.mark.parametrize("terms", OF_OTHER_ROWS)
def test_a_term_of_other_rows_is_refused_for_new_and_imputed_rows(clean, terms):
    with pytest.raises(nm.ModelError, match="depends on other rows.*Make it a column"):
        nm.ipw(f"y ~ {terms}", clean).predict(clean[:3])
    copies = read_table(clean).copies(np.arange(3), {"age": np.full(3, 33.5)})
    with pytest.raises(nm.ModelError, match="depends on other rows"):
        Formula(terms).evaluate(copies, np.arange(3))


@pytest.mark.filterwarnings("ignore:The analysis has dose.age")
def test_a_centre_is_the_same_in_every_estimator(clean, estimator, same):
    centred = clean.assign(age=clean.age - clean.age.mean())
    same(estimator("y ~ dose * center(age)", clean), estimator("y ~ dose * age", centred))


def test_copies_know_their_source(clean):
    table = read_table(clean)
    copies = table.copies(np.array([4, 4, 7]), {"dose": np.array([1.0, 2.0, 3.0])})
    again = copies.copies(np.array([2, 0]), {})
    assert table.source is table and table.unit is None
    assert again.source is table and again.unit.tolist() == again.index.tolist() == [7, 4]
    assert again.columns["dose"].values.tolist() == [3, 1]


def test_an_imputed_value_may_lie_beyond_a_spline_and_is_centred_like_the_rest(clean):
    table, dose = read_table(clean), np.array([-1.0, 3.0, 9.0])
    copies = table.copies(np.arange(3), {"dose": dose})
    values = Formula("0 + center(dose) + bs(dose, degree=1)").evaluate(copies, np.arange(3))[0]
    np.testing.assert_allclose(values[:, 0], dose - clean.dose.mean())
    np.testing.assert_allclose(
        values[:, 1], (dose - clean.dose.min()) / np.ptp(clean.dose.dropna())
    )


def test_scales_are_the_factors_of_one_numeric_variable(clean):
    formula = Formula("np.log(dose) * age + I(age / dose) + C(age > 40) + site")
    scales = formula.scales(read_table(clean))
    assert {name: list(columns) for name, columns in scales.items()} == {
        "dose": ["np.log(dose)"],
        "age": ["age", "C(age > 40)[T.True]"],
    }
    np.testing.assert_allclose(scales["dose"]["np.log(dose)"], np.log(clean.dose))


@pytest.mark.parametrize(
    "band",
    [
        "C(np.digitize(age, [40, 65]))",
        "I(age >= 65)",
        "pd.cut(age, [0, 40, 64, 99])",
        "C(np.minimum(age // 13, 5))",
    ],
)
def test_a_band_with_no_complete_case_is_refused(clean, band):
    with pytest.raises(nm.DataError, match="Level .* of '.*age.*' is seen only in incomplete rows"):
        nm.aipw(f"y ~ dose + {band}", clean.assign(dose=clean.dose.mask(clean.age >= 65)))


MANY = [f"x{j}" for j in range(39)]


@pytest.mark.parametrize(
    "terms",
    [
        "bs(x0, df=50000)",
        "cr(x0, 10**9)",
        "poly(x0, 50000)",
        "hashed(x0, levels=10**6)",
        "bs(x0, knots=np.linspace(-1, 1, 50000))",
        "bs(x0, df=40):bs(x1, df=40)",
        f"({' + '.join(MANY)})**12",
        f"({' + '.join(MANY)})^3",
        "(x0 + x1)**1000000000",
        " * ".join(MANY),
        ":".join([f"({' + '.join(MANY)})"] * 6),
    ],
    ids=range(11),
)
def test_a_formula_that_would_explode_is_refused_at_once(terms):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 40)), columns=[*MANY, "y"])
    tracemalloc.start()
    try:
        with pytest.raises(nm.ModelError, match="limit is 500 columns"):
            nm.complete_case(f"y ~ {terms}", data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_new_rows_may_be_true_or_false_and_keep_the_order_of_levels(full):
    data = full.assign(old=full.age > 50, site=pd.Categorical(full.site, ordered=True))
    fit = nm.complete_case("y ~ C(old) + I(site > 'Bern')", data)
    new = pd.DataFrame({"old": [True, False], "site": ["Zürich", "Bern"]})
    np.testing.assert_allclose(fit.predict(new).estimate, [fit.params.sum(), fit.params.iloc[0]])
