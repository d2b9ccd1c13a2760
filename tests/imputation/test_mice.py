import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import nonmono as nm


def sample(n=300, seed=1, share=0.2):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, n))
    data = pd.DataFrame(
        {
            "y": x + z + rng.normal(size=n),
            "x": x,
            "z": z,
            "b": 1.0 * (x + rng.logistic(size=n) > 0),
            "g": rng.choice(["u", "v", "w"], n),
            "count": rng.poisson(np.exp(2 + 0.5 * x)),
            "dose": np.exp(z),
        }
    )
    return data.mask(rng.random(data.shape) < share)


def quick(model, data, **options):
    return nm.mice(model, data, **{"m": 5, "iterations": 12, "rng": 1, **options})


def imputed(fit):
    return dict(fit.summary().facts)["Imputed"]


def test_intervals_cover_under_nonmonotone_mar():
    truth, replicates, covered = np.array([0, 1, 0.5]), 200, []
    for seed in range(replicates):
        rng = np.random.default_rng(seed)
        x, z = rng.normal(size=(2, 200))
        y = x + 0.5 * z + rng.normal(size=200)
        u = rng.random(200)
        data = pd.DataFrame({"y": y, "x": x, "z": z})
        data.loc[u < 0.7 * (y > 0), "x"] = np.nan
        data.loc[u > 1 - 0.25 * (x > 0), "z"] = np.nan
        with warnings.catch_warnings(action="ignore", category=nm.ConvergenceWarning):
            limits = nm.mice("y ~ x + z", data, m=5, iterations=5, rng=rng).conf_int()
        covered.append((limits[0] < truth) & (truth < limits[1]))
    error = np.sqrt(0.95 * 0.05 / replicates)
    assert (np.abs(np.mean(covered, axis=0) - 0.95) < 3 * error).all()


def test_result_is_the_common_one():
    data = sample()
    before, state = data.copy(), np.random.get_state()[1].copy()  # noqa: NPY002
    fit = quick("y ~ x + b + g", data)
    assert isinstance(fit, nm.Result) and fit.nobs == 300
    assert fit.params.equals(quick("y ~ x + b + g", data).params)
    assert not fit.params.equals(quick("y ~ x + b + g", data, rng=2).params)
    assert data.equals(before) and (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert all(method in imputed(fit) for method in ("normal", "logistic", "multinomial"))
    assert fit.summary().table["FMI"].astype(float).tolist() == fit.fmi.round(2).tolist()
    assert not fit.summary().notes
    assert pickle.loads(pickle.dumps(fit)).tidy().equals(fit.tidy())
    assert nm.compare(MICE=fit).shape == (5, 5)


def test_nothing_missing_is_the_plain_fit():
    data = sample(share=0)
    fit, plain = nm.mice("y ~ x + g", data), nm.complete_case("y ~ x + g", data)
    np.testing.assert_allclose(fit.params, plain.params)
    np.testing.assert_allclose(fit.cov_params(), plain.cov_params())
    assert "plain fit" in fit.summary().notes[0]


def test_units_origins_and_index_change_nothing():
    data = sample()
    moved = data.assign(x=1e6 * data["x"], z=data["z"] + 1e8, b=data["b"] + 1)
    moved.index = ["a"] * len(data)
    fit, other = (quick("y ~ x + z + b + g", d) for d in (data, moved))
    scale = np.array([1e6, 1, 1, 1, 1])
    np.testing.assert_allclose(other.params[1:] * scale, fit.params[1:], rtol=1e-4)
    np.testing.assert_allclose(other.bse[1:] * scale, fit.bse[1:], rtol=1e-4)


def test_counts_and_arguments_of_logs_stay_in_range():
    fit = quick("count ~ x + np.log(dose)", sample(1000), family="poisson")
    assert imputed(fit).count("matching") == 1
    assert all((data["dose"] > 0).all() for data in fit.completed())
    assert (np.abs(fit.params - [2, 0.5, 0]) < 3 * fit.bse).all()


def test_a_lump_at_one_value_survives():
    data = sample()
    assert "matching" in imputed(quick("y ~ x", data.assign(x=data["x"].clip(lower=0))))


@pytest.mark.parametrize(
    "model",
    [
        nm.equations.mean(["y", "g"]),
        nm.equations.ate("y", "b ~ z + g"),
        nm.equations.cox("dose", "b", "center(x) + g"),
        nm.equations.repeated("score ~ time", {"score": ["x", "y"]}, times=[0, 1]),
        nm.equations.custom(lambda beta, d: np.log(d[["dose"]]) - beta, ["dose"], start=[0.0]),
    ],
    ids=["mean", "ate", "cox", "repeated", "custom"],
)
def test_any_model_comes_near_its_full_data_fit(model):
    fit, full = quick(model, sample(share=0.1)), nm.complete_case(model, sample(share=0))
    assert (np.abs(fit.params - full.params) < 1.5 * full.bse).all()
    assert (fit.bse / full.bse).between(0.85, 1.4).all()


def test_predictions_from_a_spline():
    with pytest.warns(nm.DataWarning, match="a curve in x"):
        fit = quick("y ~ z + cr(x, df=3, constraints='center')", sample(1000))
    predicted = fit.predict(pd.DataFrame({"x": [-1.0, 1.0], "z": 0.0}))
    np.testing.assert_allclose(predicted["estimate"], [-1, 1], atol=0.2)


def test_interactions_are_noted():
    with pytest.warns(nm.DataWarning, match="x:b.*nm.dr corrects"):
        quick("y ~ x * b", sample())
    assert not quick("y ~ center(x) + C(b)", sample()).summary().notes


def test_no_complete_case_is_needed():
    data = sample(900, share=0)[["y", "x", "z"]]
    data = data.mask(np.arange(900)[:, None] % 3 == np.arange(3))
    fit = nm.mice("y ~ x + z", data, m=10, rng=1)
    assert (np.abs(fit.params - [0, 1, 1]) < 3 * fit.bse).all()


def test_an_auxiliary_variable_recovers_information():
    data = sample(share=0)
    data["proxy"] = data["y"] + 0.1 * np.sin(np.arange(300))
    data.loc[:149, "y"] = np.nan
    assert quick("y ~ 1", data, auxiliary="proxy").fmi.item() < 0.05


def test_slow_chains_run_longer_or_warn():
    data = sample(1000, share=0)[["y", "x"]]
    data.loc[:459, "x"], data.loc[540:, "y"] = np.nan, np.nan
    with pytest.warns(nm.ConvergenceWarning, match="After 5 iterations.*'y', 'x'"):
        nm.mice("y ~ x", data, iterations=5, rng=1)
    fit, long = nm.mice("y ~ x", data, rng=1), quick("y ~ x", data, m=20, iterations=100)
    assert "each of 12 " not in dict(fit.summary().facts)["Chains"]
    assert abs(fit.params["x"] - long.params["x"]) < long.bse["x"]


def test_perfect_prediction_is_kept_and_reported():
    data = sample(600)
    data["b"] = data["b"].mask((data["g"] == "w") & data["b"].notna(), 0.0)
    data["g"] = data["g"].fillna("u")
    with pytest.warns(nm.SeparationWarning, match="'b' from 'g'"):
        fit = quick("b ~ g", data, m=20)
    assert fit.predict(pd.DataFrame({"g": ["w"]}))["estimate"].item() < 0.02


def test_a_collinear_auxiliary_variable_is_reported():
    data = sample().assign(z=sample(share=0)["z"])
    with pytest.warns(nm.DataWarning, match="'twice' can be computed from 'z'"):
        fit = quick("y ~ x + z", data.assign(twice=2 * data["z"]), auxiliary="twice")
    np.testing.assert_allclose(fit.params, quick("y ~ x + z", data).params)


def test_the_analysis_warns_once_at_the_callers_line():
    data = sample().assign(rare=np.arange(300) < 6)
    with pytest.warns(nm.DataWarning, match="rarer value") as caught:
        fit = quick("rare ~ x", data, family="binomial")
    assert [w.filename for w in caught] == [__file__]
    assert len(fit.summary().notes) == 1


@pytest.mark.parametrize(
    ("model", "change", "options", "message"),
    [
        ("y ~ x", {}, {"m": 1}, "m must be"),
        ("y ~ x", {}, {"iterations": 2.5}, "iterations must be"),
        ("y ~ np.log(x)", {}, {}, r"np.log\(x\) is NaN"),
        ("y ~ x", {}, {"family": "poisson"}, "at least 0"),
        ("y ~ x", {"x": lambda d: d.x.where(d.y.isna())}, {}, "never observed in the same row"),
        ("y ~ x", {"x": lambda d: d.x.where(d.index < 4)}, {}, "too few to impute"),
        ("y ~ x", {"b": lambda d: d.b.where(d.b > 0)}, {"auxiliary": "b"}, "one value"),
        ("y ~ x + z", {"x": 1.0}, {}, "constant"),
    ],
)
def test_bad_input_names_its_cause(model, change, options, message):
    with pytest.raises(nm.NonmonoError, match=message):
        quick(model, sample().assign(**change), **options)


@pytest.mark.parametrize("seed", range(25))
def test_any_missingness_gives_a_finite_result_or_our_error(seed):
    data = sample(n=15 + 3 * seed, seed=seed, share=0.1 + 0.1 * (seed % 6))
    with warnings.catch_warnings(action="ignore", category=nm.NonmonoWarning):
        try:
            fit = quick("y ~ x + b", data, auxiliary=["g", "count"], m=2, iterations=4)
        except nm.NonmonoError as error:
            assert "'" in str(error)
        else:
            assert np.isfinite(fit.tidy()).all(axis=None)


def test_a_log_in_the_formula_is_imputed_as_one_taken_beforehand():
    data = sample(400).assign(dose=lambda d: d["dose"] ** 3)
    inside = quick("y ~ x + np.log(dose)", data, m=10)
    before = quick("y ~ x + dose", data.assign(dose=np.log(data["dose"])), m=10)
    assert (np.abs(inside.params.to_numpy() - before.params) < 0.1 * before.bse).all()


def test_completed_data_keep_what_was_observed_and_whole_numbers():
    data = sample().set_axis([f"id{i}" for i in range(300)])[["y", "g", "count"]]
    fit = quick("y ~ g + count", data)
    completed = fit.completed()
    for each in completed:
        assert each.notna().all(axis=None) and (each["count"] % 1 == 0).all()
        assert (each.astype(object).eq(data) | data.isna()).all(axis=None)
    mean = np.mean([nm.complete_case("y ~ g + count", each).params for each in completed], axis=0)
    np.testing.assert_allclose(mean, fit.params)


@pytest.mark.parametrize("estimator", [quick, lambda *a, **k: nm.dr(*a, rng=1, **k)])
def test_a_duplicate_gives_what_it_knows_and_is_left_out(estimator):
    data, full = sample(), sample(share=0)
    known = data["x"].notna() | (data.index % 2 == 0)
    with pytest.warns(nm.DataWarning, match="'cm' can be computed from 'x'"):
        fit = estimator("y ~ x + z", data.assign(cm=2.54 * full["x"][known]), auxiliary="cm")
    right = estimator("y ~ x + z", data.assign(x=full["x"][known]))
    np.testing.assert_allclose(fit.params, right.params, rtol=1e-6)


def test_sampling_weights_describe_the_population():
    """Synthetic: those with a large y were sampled at a fifth of the rate."""
    data, full = sample(4000), sample(4000, share=0)
    w, kept = np.where(full["y"] > 0, 5.0, 1.0), (full["y"] <= 0) | (full.index % 5 == 0)
    fit = quick("y ~ 1", data.assign(w=w)[kept], auxiliary=["x", "z"], sampling_weights="w")
    exact = nm.complete_case("y ~ 1", full.assign(w=w)[kept], sampling_weights="w")
    assert abs(fit.params - exact.params).item() < exact.bse.item() < -full["y"][kept].mean() / 10
    assert 1 < (fit.bse / exact.bse).item() < 1.3


def test_intervals_cover_with_clusters():
    """Synthetic: 30 clusters, half of the variance between them, and 40% of outcomes missing."""
    covered = []
    for seed in range(200):
        rng, site = np.random.default_rng(seed), np.arange(600) % 30
        x = rng.normal(size=600)
        y = x + site % 2 + rng.normal(size=30)[site] + rng.normal(size=600)
        data = pd.DataFrame({"y": y, "x": x, "arm": site % 2, "site": site})
        data.loc[rng.random(600) < 0.2 + 0.4 * (x > 0), "y"] = np.nan
        limits = nm.mice("y ~ x + arm", data, cluster="site", m=5, rng=rng).conf_int()
        covered.append((limits[0] < [0, 1, 1]) & (limits[1] > [0, 1, 1]))
    assert (np.abs(np.mean(covered, axis=0) - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 200)).all()


def test_a_long_run_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("nonmono.progress.QUIET_SECONDS", 0)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    quick("y ~ x", sample())
    assert "60/60" in capsys.readouterr().err
    quick("y ~ x", sample(), progress=False)
    assert not capsys.readouterr().err
